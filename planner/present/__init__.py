"""Results as text and bytes: summaries, pages, workbooks and files. The store saves them."""
