"""What dispatch systems call their columns.

The languages are English, Spanish, Portuguese, French, German, Dutch and Japanese.

A stem matches anywhere in a name, spaces or not, so ``dispatch`` finds ``FIRSTDISPATCHDTTM``.
A short or common word is written ``<word>`` and only matches on its own.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from planner.tables.words import plain


def words_of(name: str) -> str:
    """Split a name such as ``CallRecvd_DT2`` into plain words: ``call recvd dt 2``."""
    if words := _nemsis_words(name):
        return words
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)", " ", name)
    spaced = spaced.replace("#", " number ").replace("°", "o ")
    return " ".join(re.findall(r"[^\W_]+", plain(spaced)))


@dataclass(frozen=True)
class Keywords:
    """Some stems and words, separated by spaces."""

    terms: str

    def found_in(self, words: str) -> bool:
        """Whether any of the terms is in a name that `words_of` has split."""
        return _has_term(self.terms, words)

    def __or__(self, other: "Keywords") -> "Keywords":
        return Keywords(f"{self.terms} {other.terms}")


@lru_cache(maxsize=1 << 14)  # each name is asked the same questions again and again
def _has_term(terms: str, words: str) -> bool:
    joined = words.replace(" ", "")
    whole = {f"<{word}>" for word in (*words.split(), joined)}
    return any(term in whole or term in joined for term in terms.split())


TIME = Keywords(
    "date time stamp dttm <dt> <ts> <tm> hour <hr> epoch unix <when> <at> <day> fecha <hora>"
    " horario <data> datahora <dia> heure horodat <jour> datum zeit <stunde> <tag> tijd <uur>"
    " <dag> <t> 日時 時刻 日付"
)
# Times that say nothing about the job.
UNRELATED = Keywords(
    "birth <dob> <born> <nac> nacim nascim naiss gebur geboor updat modif export loaded <asof>"
    " extract printed onset sympt billing billed invoice factur <watch> <shift> actualiz"
    " atualiz miseajour"
)

RECEIVED = Keywords(
    "receiv recv rcvd <toc> psap phonepick answer timeofcall recib receb notruf eingang"
    " ontvang 覚知 入電"
)
CALL = Keywords(
    "<call> calltime calldate <called> <t0> llamad chamad ligac appel <recu> anruf melding meldung"
    " meldezeit oproep aanname"
)
LOGGED = Keywords(
    "creat report request <open> opened entry entered logged creac aviso solicit regist criac"
    " abertura demande ouvert erstell annahme eroffn aanvraag aanmaak recep"
)
INCIDENT = Keywords("inciden event ocorr ocurr suceso evenement")
# The control room is told of a call before any crew is.
CONTROL_ROOM = Keywords(
    "dispatchnotif dispatcher dispatchcent dispatchreceiv todispatch queue controlnotif"
    " controlroom leitstelle meldkamer"
)
CREW_TOLD = Keywords("unitnotif unitdispatch unitalert crewnotif crewalert vehiclenotif")
DISPATCH = Keywords(
    "dispatch <disp> assign alloc notif <ord> alert <paged> <toned> despach asign aciona"
    " empenh <envio> envoi engag declench affect disponiert disposition opdracht uitgifte mobilis"
    " mobiliz 指令"
)
ALARM = Keywords("alarm <alm>")
START = Keywords("<start> started starttime <begin> beginn inicio debut aanvang")
EN_ROUTE = Keywords(
    "enroute <mob> mobile respond desplaz desloc ausruck ausrueck ausger uitruk rolling 出場 出動"
)
DEPARTED = Keywords("<left> leav <lv> depart salida saida abfahrt vertrek")
ARRIVED = Keywords(
    "arriv <arv> <arr> <ia> llegada arribo chegada ankunft eintreff eingetroff aankomst attendance"
)
SCENE = Keywords(
    "scene <os> onsite escena lugar <local> surplace surlieu anort einsatzort einsatzstelle"
    " plaatse 現着 現場"
)
PATIENT = Keywords("patient pacient 接触")
TRANSPORT = Keywords("transport traslado <ls> 現発")
HOSPITAL = Keywords(
    "hosp destina <dest> facility <ed> <er> <ah> hopital klinik krankenh ziel ziekenh"
    " destino dropoff 病院 病着"
)
FREE = Keywords(
    "avail <mav> clear <clr> inservice backinserv <free> releas disponib dispon <dispo> libre"
    " liber livre operativ frei einsatzbereit vrij beschikbaar inzetbaar"
    " returntoserv returnedtoserv <rts> <ready>"
)
ENDED = Keywords(
    "close <end> ended endtime enddate finish complet <done> <stop> <fin> finaliz cierre"
    " termin <fim> encerr conclu clotur <ende> einsatzende endzeit abschluss beendet einde"
    " eindtijd afgesloten afgerond 引揚"
)
RETURNED = Keywords("return regreso retorno retour ruckkehr rueckkehr terug <cd> 帰署 帰所")
AT_BASE = Keywords(
    "quarters <qtrs> athome atbase tobase <rtb> atstation instation tostation onstation atpost"
    " homelocation enbase nabase caserne wache oppost"
)
# Steps of a job that the timeline has no place for, and the lengths of single steps.
OTHER_STEP = Keywords(
    "handover transfer ubergabe uebergabe overdracht triage cancel acknowledg <ack> staging staged"
    " landing controlled contained <cont>"
)
WAITING = Keywords(
    "travel wait delay espera attente delai hilfsfrist aanrij <responsetime> responsemin"
    " responsesec respuesta resposta reponse turnout"
)

# What a name says about a time: the points for each stage that it could be, from 4 for the usual
# name down to 0 for "possible". A rule applies if all its keywords are found. The first of the
# PHRASES that applies decides alone; failing that, every one of the CUES that applies counts.
Rule = tuple[tuple[Keywords, ...], dict[str, float]]
PHRASES: tuple[Rule, ...] = (
    ((Keywords("clockstart"),), {"call": 4}),
    ((AT_BASE, DISPATCH | DEPARTED | EN_ROUTE), {"dispatch": 1, "en_route": 3, "clear": 1}),
    ((AT_BASE,), {"clear": 0, "base": 4}),
    ((CREW_TOLD,), {"dispatch": 5}),
    ((CONTROL_ROOM,), {"call": 2.5}),
    ((DISPATCH, RECEIVED | LOGGED), {"call": 2.5, "dispatch": 0}),
    ((OTHER_STEP,), {}),
    ((HOSPITAL, FREE | ENDED), {"clear": 2}),
    ((HOSPITAL, DEPARTED), {"leave_scene": 2, "clear": 2}),
    ((HOSPITAL | TRANSPORT, ARRIVED), {"hospital": 4}),
    ((HOSPITAL, EN_ROUTE | TRANSPORT | Keywords("<to>")), {"leave_scene": 3.5, "hospital": 1}),
    ((HOSPITAL,), {"leave_scene": 0, "hospital": 3.5}),
    ((TRANSPORT,), {"leave_scene": 3.5, "hospital": 1}),
    ((SCENE, FREE), {"leave_scene": 2, "clear": 0}),
    ((SCENE, DEPARTED | Keywords("<from>")), {"en_route": 1, "leave_scene": 4}),
    ((SCENE, EN_ROUTE), {"en_route": 4, "scene": 1}),
    ((SCENE,), {"scene": 4}),
    ((PATIENT,), {"scene": 0}),
    ((RETURNED | Keywords("unit vehic"), FREE), {"clear": 5}),
)
CUES: tuple[Rule, ...] = (
    ((RECEIVED,), {"call": 4}),
    ((CALL,), {"call": 3.5}),
    ((LOGGED,), {"call": 2.5}),
    ((INCIDENT,), {"call": 1.5}),
    ((DISPATCH,), {"dispatch": 4}),
    ((ALARM,), {"call": 0.5, "dispatch": 3}),  # in North America it comes in to the control room
    ((Keywords("activa"),), {"dispatch": 3.5, "en_route": 1}),
    ((START,), {"call": 0, "dispatch": 2.5, "en_route": 2}),
    ((EN_ROUTE,), {"en_route": 4}),
    ((Keywords("<response>"),), {"call": 0, "en_route": 2.5, "scene": 0}),
    ((DEPARTED,), {"en_route": 3.5, "leave_scene": 2, "clear": 1.5}),
    ((ARRIVED,), {"scene": 3.5, "hospital": 2, "base": 1}),
    ((FREE,), {"clear": 4}),
    ((ENDED,), {"clear": 3}),
    ((RETURNED,), {"clear": 0, "base": 3}),
)
PERIOD_END = Keywords("ending <end> <to> <until> <hasta> <fin> <bis> <ende> <tot>")
DATE_PARTS = {
    "year": Keywords("<year> <yr> <yyyy> <yy> <ano> <anio> <annee> <jahr> <jaar> <年>"),
    "month": Keywords("<month> <mon> <mo> <mth> <mnth> <mm> <mes> <mois> <monat> <maand> <月>"),
    "day": Keywords("<day> <dd> <dom> <dia> <jour> <tag> <dag> <日>"),
    "hour": Keywords("<hour> <hr> <hh> <hora> <heure> <stunde> <uur> <時>"),
    "minute": Keywords("<minute> <minutes> <min> <mi> <minuto> <minuut> <分>"),
    "second": Keywords("<second> <seconds> <sec> <ss> <segundo> <seconde> <sekunde> <秒>"),
}
# Words that put a place elsewhere than at the scene.
ELSEWHERE = HOSPITAL | Keywords("residen <billing> staging landing")
JOB_LENGTH = Keywords(
    "duration <dur> inservice servicetime servicemin jobtime jobmin joblength busy tasktime ontask"
    " cycle committed totaltime totalmin <ts> duracion duracao duree dauer duur tiempodeservicio"
    " tiemposervicio tiempototal tempodeservico tempototal tempsdeservice tempstotal bindung"
)
DURATION = JOB_LENGTH | Keywords("elapsed <minutes> <mins> <minutos> <minuten> <secs> <seconds>")
AVERAGE = Keywords("<avg> <mean> average median estimat")
ON_THE_PHONE = Keywords("phone telef talk <ring> gesprach gesprek")
IN_UTC = Keywords("<utc> <gmt> <zulu>")
DURATION_UNITS = {
    "seconds": Keywords("<s> <sec> <secs> second segundo sekund <seg> <sek>"),
    "minutes": Keywords("<min> <mins> <mn> minut"),
    "hours": Keywords("<h> <hr> <hrs> hours horas heures stunden <std> <uren>"),
    "days": Keywords("<days>"),
}

EVENT = Keywords(
    "inciden <inc> <inci> call mission event <cad> <case> <run> <job> response llamad servicio"
    " <caso> aviso ocorr chamad atendim appel interven dossier affaire einsatz melding oproep"
    " <inzet> 事案"
)
NUMBER = Keywords(
    "<id> <no> <nr> <n> num nbr <ref> reference <key> identif uuid folio <nro> kennung <codigo>"
    " callid incidentid eventid missionid einsatznr meldingid incidentno callno 番号"
)
UNIT = Keywords(
    "unit vehic ambulan callsign radio apparatus resource <rig> <medic> <truck> <car> unidad"
    " <movil> recurso viatura veiculo indicati vecteur <vector> engin <moyen> fahrzeug funkruf"
    " rufname einsatzmittel rettungsmittel wagen voertuig eenheid roepn appliance 隊名 車両"
)
VEHICLE = UNIT | Keywords("pump <crews> <medics> <rigs> <cars> <trucks> moviles emsapp")
AMBULANCE = Keywords("ambulan <medic> <medics> <ems> <rtw>")
KIND = Keywords("type <kind> class categor tipo clase <typ> <art> fahrzeugart soort nature")
LABEL = KIND | Keywords("priori <level> <code> <id> status severity <shift> <flag>")
# Words that turn a name away from what the rest of it suggests.
NOT_A_NAME = Keywords(
    "sequence <seq> <count> numberof status <als> <level> priori station <base> <order>"
    " <group> disposition outcome caller phone telef patient pacient address communit <zone>"
    " <area> district agency reason descri <source>"
)
# Columns about people, or of free text, whatever else their names say.
PERSONAL = Keywords(
    "patient pacient caller crew staff driver involved note comment narrat remark observa bemerk"
    " notiz opmerk remarque comentari"
)
TALLY = Keywords("<count> <cnt> numberof <noof> <total> anzahl aantal <nb> cantidad emsapp")
SENT = Keywords("<sent> dispatched assigned respond attend <num> <n>")
NOT_SENT = Keywords(
    "avail <free> onduty busy sequence <seq> <order> status type <fire> police engine"
)
COUNT = Keywords(
    "<count> <counts> calls <n> <jobs> incidents <total> volume demand attendance arrivals"
    " <value> responses <runs> <cases> numberof <qty> quantity llamadas cantidad conteo incidentes"
    " chamadas quantidade ocorrencias appels <nombre> <nb> interventions anzahl einsatze einsaetze"
    " anrufe aantal oproepen meldingen ritten <cnt> 件数"
)

PRIORITY = (
    Keywords("priori <prio> <pri> <pty> determinant urgen dringlich spoed 緊急度"),
    Keywords("acuity severity gravit gravedad triage eventlevel responselevel calllevel <cat>"),
    Keywords("<level> <category> <nivel> <niveau> <stufe> responsecode responsemode"),
)
NOT_URGENCY = PERSONAL | Keywords("transport unit vehic <care> <alarm> <floor> reason")
LATITUDE = Keywords("緯度 <lat> latitud <breite> breitengrad breedte")
LONGITUDE = Keywords(
    "経度 <lon> <lng> <long> longitud <lange> <laenge> langengrad laengengrad lengtegraad"
)
NORTHING = Keywords("<y> northing ycoord coordy <geoy> <mapy> <norte> hochwert nordwert")
EASTING = Keywords("<x> easting xcoord coordx <geox> <mapx> <este> rechtswert ostwert")
EAST_FIRST = Keywords("lonlat longlat lnglat longitudelat <xy>")
LENGTH_UNITS = {
    "feet": Keywords("<ft> <feet> <ftus>"),
    "kilometres": Keywords("<km>"),
    "metres": Keywords("<m> metre meter <utm> easting northing lambert rechtswert hochwert <rd>"),
}
OF_THE_SCENE = Keywords("scene inciden interven <call> event einsatz <caller> pickup")
STATION = Keywords(
    "station <stn> <base> <post> <depot> quarters firehouse rescuecent estacion <cuartel> <posto>"
    " quartel caserne <cis> centredesecours wache standort standplaats kazerne"
)
# What may be the vehicle's base, if the values agree.
ORIGIN = Keywords("permanence servicename <home> origin <from> deployed depart garage <hub>")
ZONE = (
    Keywords("<zone> <zona> <area> ground firstdue <beat> sector secteur gebiet gebied"),
    Keywords(
        "district distrito borough <ward> neighbo localidad barrio bairro comuna commune quartier"
        " arrondiss municip gemeinde bezirk stadtteil ortsteil gemeente <wijk> suburb"
    ),
    Keywords(
        "<zip> zipcode postcode postal <plz> <city> <town> county region ciudad cidade <ville>"
    ),
)
ABOUT_A_PLACE = Keywords("address street <state> reason mode disposition <room> <bed> department")
YES_OR_NO = frozenset({"y", "n", "yes", "no", "true", "false", "0", "1"})
MEASURE = Keywords(
    "distance <km> miles seconds <secs> minutes <mins> duration delay delta"
    " <sec> <min> <hours> elapsed <lat> <lon> latitud longitud percent <pct> <age> <avg> <mean>"
    " average median temperat <cost> mileage odometer"
)

OTHER_VEHICLES = Keywords(
    "engine <truck> ladder tower chief battalion captain pump tanker tender <brush> squad hazmat"
    " <fire> police supervisor <support> investigat airport command utility <boat> helic <car>"
    " <rrv> bomba bombero bombeiro policia escalera autopompe fourgon echelle <fpt> <smur> <vlm>"
    " <hlf> <lf> <tlf> <dlk> <elw> <nef> <rth> drehleiter losch polizei tankauto autospuit"
    " brandweer <mug>"
)
AMBULANCE_PREFIXES = ("m", "med", "medic", "a", "amb", "ambulance", "rtw", "ktw", "als", "bls")


def rank(words: str, names: tuple[Keywords, ...]) -> int | None:
    """Return how good a name is, from 0 for the best, or None if it is not one."""
    return next((place for place, terms in enumerate(names) if terms.found_in(words)), None)


@lru_cache(maxsize=1 << 10)
def stage_points(words: str) -> Mapping[str, float] | None:
    """Return the points that a name gives each stage it could be, or None if it says nothing."""

    def applying(rules: tuple[Rule, ...]) -> list[dict[str, float]]:
        return [points for terms, points in rules if all(each.found_in(words) for each in terms)]

    found = applying(PHRASES)[:1] or applying(CUES)
    best = {stage: max(p.get(stage, -9) for p in found) for points in found for stage in points}
    # A name that points several ways, such as "dispatch time call create", is weaker for each.
    ways = len({max(points, key=points.__getitem__) for points in found if points})
    return {stage: most - max(ways - 1, 0) / 2 for stage, most in best.items()} if found else None


# The elements of NEMSIS, the United States' standard for ambulance records, that a log can use.
# Exports head a column with the element's code, bare (eTimes.03) or inside a label. Each code here
# stands for words that the rest of the vocabulary knows. Codes such as E05_04 are of version 2.
_NEMSIS_CODE = re.compile(r"(?<![a-z])(e[a-z]{4,12}|e\d\d(?=_))[._ ]?(\d\d)(?!\d)")
_NEMSIS_ELEMENTS = {
    "psap call time": ("etimes.01", "e05.02"),
    "dispatch notified time": ("etimes.02", "e05.03"),
    "unit notified by dispatch time": ("etimes.03", "e05.04"),
    "acknowledged time": ("etimes.04",),
    "en route time": ("etimes.05", "e05.05"),
    "arrived on scene time": ("etimes.06", "e05.06"),
    "at patient time": ("etimes.07", "e05.07"),
    "handover time": ("etimes.08", "etimes.12", "e05.08"),
    "left scene time": ("etimes.09", "e05.09"),
    "landing area time": ("etimes.10",),
    "arrived at destination time": ("etimes.11", "e05.10"),
    "back in service time": ("etimes.13", "e05.11"),
    "cancelled time": ("etimes.14", "e05.12"),
    "back at home time": ("etimes.15", "e05.13"),
    "completed time": ("etimes.16",),
    "staging time": ("etimes.17",),
    "onset time": ("esituation.01", "e05.01"),
    "patient record": ("erecord.01", "e01.01"),
    "incident number": ("eresponse.03", "e02.02"),
    "vehicle response number": ("eresponse.04", "e02.03"),
    "vehicle number": ("eresponse.13", "e02.11"),
    "unit call sign": ("eresponse.14", "e02.12"),
    "dispatch priority": ("edispatch.05",),
    "scene location": ("escene.11", "e08.10"),
    "scene zip": ("escene.19", "e08.15"),
    "destination name": ("edisposition.01", "e20.01"),
    "destination location": ("edisposition.09",),
    "vehicle position": ("eresponse.17",),
}
_NEMSIS_WORDS = {code: words for words, codes in _NEMSIS_ELEMENTS.items() for code in codes}


def _nemsis_words(name: str) -> str | None:
    """Return the words for the element whose code is in a column's name, if there is one."""
    codes = (f"{section}.{number}" for section, number in _NEMSIS_CODE.findall(name.lower()))
    return next((_NEMSIS_WORDS[code] for code in codes if code in _NEMSIS_WORDS), None)
