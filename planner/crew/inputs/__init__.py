"""What crewing starts from. The checker shares these values, so they hold no rule on work."""
