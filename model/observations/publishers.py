"""The layouts of known publishers. The first that fits a file is used.

ERDDAP's CSV needs none: CF names, a row of units and QARTOD flags are read in any file.
"""

from dataclasses import replace

from . import preambles
from .conventions import IGNORED, ODV, WOCE, Convention, Scheme
from .headings import Heading
from .records import Reason


def _unfit(bad: str) -> Scheme:
    return Scheme(bad=bad, of_row=True, reason=Reason.NOT_A_SAMPLE)


HYPOXIA_WATCH = Convention(
    "NOAA Hypoxia Watch",
    "dateutc bottomoxmgl",
    names={"bottomoxmgl": "O2 mg/L", "sampledepthm": "depth m", "waterdepthm": "water_depth m"}
    | {"dateutc": "date", "timeutc": "time"}
    | {role: role for role in ("station", "latitude", "longitude")},
    complete=True,
    date_order="month-first",
    level="bottom",
    notes=("These oxygen readings are near the bed, and are compared with the bottom layer.",),
)

# Hours from UTC of each reserve's standard time, by the first letters of its station codes.
# They agree with time_vec in the R package SWMPr, which has them from the programme's metadata.
_RESERVES = {
    -4: "job",
    -5: "ace|apa|cbm|cbv|del|grb|gtm|hud|jac|nar|niw|noc|owc|rkb|sap|wel|wqb",
    -6: "gnd|lks|mar|wkb",
    -8: "elk|pdb|sfb|sos|tjr",
    -9: "kac",
    -10: "hee",
}
SWMP_SONDE = Convention(  # ChlFluor is fluorescence, and is not read as chlorophyll
    "NERRS SWMP",
    "stationcode datetimestamp frecord domgl|sal",
    names={"stationcode": "station", "datetimestamp": "time", "depth": "depth m"}
    | {"domgl": "O2 mg/L", "dopct": "O2_saturation %", "temp": "temperature degC"}
    | {"sal": "salinity psu", "po4f": "DIP mg/L", "nh4f": "ammonium mg/L"}
    | {"no23f": "nitrate mg/L", "chlan": "chl ug/L"},
    complete=True,
    # 2 and 3 say how a depth was found, 4 is from before the automatic checks, 5 is corrected.
    schemes={"frecord": IGNORED, "f.*": Scheme("0|2|3|4|5", below="-4", below_mark=r"\b(B|SBL)\b")},
    time_zone="LOCAL",
    station_zones={f"({codes}).*": f"UTC{hours}" for hours, codes in _RESERVES.items()},
    date_order="month-first",
    notes=("The programme keeps local standard time.",),
)
SWMP_NUTRIENTS = replace(SWMP_SONDE, signature="stationcode datetimestamp frecord", depth="surface")

CHESAPEAKE = Convention(
    "the Chesapeake Bay Program",
    "sampledate parameter measurevalue layer|problem",
    names={"no23f": "nitrate", "no23w": "nitrate", "no3f": "nitrate", "nh4f": "ammonium"}
    | {"nh4w": "ammonium", "po4f": "DIP", "po4w": "DIP", "sif": "silicate", "pc": "POC"}
    | {"dosatp": "O2_saturation", "dosatm": "", "totaldepth": "water_depth m", "depth": "depth m"},
    schemes={
        "qualifier": Scheme(good="a|e|g|j", below="n", of_row=True),
        # Problems that the programme describes as verified, assumed or within precision.
        "problem": Scheme(good="dd|ff|i|jj|p|qq|ww", of_row=True),
    },
    time_zone="America/New_York",
    date_order="month-first",
)

WATER_QUALITY_PORTAL = Convention(  # each pattern has the older and the WQX 3.0 heading
    "the Water Quality Portal",
    "activitystartdate resultmeasure(value)?",
    names={
        "(monitoring)?locationidentifier": "station",
        "activitystartdate": "date",
        "activitystarttime(time)?": "time",
        "activitystarttime(time)?zone(code)?": "zone",
        "resultdepthheightmeasure(measurevalue)?": "depth",
        "activitydepthheightmeasure(measurevalue)?": "depth",
        "activitytopdepth(heightmeasure)?measure(value)?": "top_depth",
        "activitybottomdepth(heightmeasure)?measure(value)?": "base_depth",
        "(activity)+relativedepth(name)?": "layer",
        "activitylocationlatitude(measure)?": "latitude",
        "activitylocationlongitude(measure)?": "longitude",
        "(location)?latitude(measure)?": "latitude",
        "(location)?longitude(measure)?": "longitude",
        "characteristicname|resultcharacteristic": "variable",
        "resultmeasure(value)?": "value",
        "resultmeasure(measure)?unit(code)?": "unit",
        "(result)?methodspeci(fic)?ation(name)?": "speciation",
        "resultsamplefraction(text)?": "fraction",
        "detectionquantitationlimitmeasuremeasurevalue|detectionlimitmeasurea": "limit",
        # Characteristics
        "inorganicnitrogen.*ammonia.*": "DIN",
        "inorganicnitrogennitrateandnitrite.*": "nitrate",
        "ammonia(andammonium|nitrogen)?": "ammonium",
        "(total)?nitrogen(mixedforms.*)?|nutrientnitrogen": "total_N",
        "(total)?phosphorus(mixedforms)?|phosphatephosphorus.*": "total_P",
        "silica": "silicate as SiO2",
        "organiccarbon": "organic_C",
        "organicnitrogen": "organic_N",
        "chlorophylla(correctedforpheophytin|freeofpheophytin)": "chl",
        "chlorophyllauncorrectedforpheophytin": "chl",
        "depthsecchidiskdepth": "secchi",
    },
    complete=True,
    compiled=True,
    schemes={
        "activitytypecode": _unfit(
            ".*(blank|spike|standard|tive control).*|quality control(?!.*(repl|dupl)icate).*"
        ),
        "activitymedia(name)?": _unfit("(?!water).*"),
        "activitymediasubdivision(name)?": _unfit(".*(ground|effluent|waste|interstitial).*"),
        "(result)?statisticalbase(code)?": _unfit(".*(max|min|deviation|error|percentile).*"),
        ".*altitudereferencepoint(text)?": Scheme(bad=".*(bottom|bed).*", of_row=True),
        "result(measure)?statusidentifier": Scheme(bad="rejected", of_row=True),
        "(result)+detectioncondition(text)?": Scheme(
            below=".*(not detected|non-detect|below|between|trace|<|not quantified|not present).*",
            of_row=True,
        ),
        "(result)?measurequalifiercode": Scheme(  # of those that EPA's TADA passes or censors
            good="((j[-+]?|=|ac|rc|alt|con|di|rex|rin|rp|rr|rv|vvrr2?)([;, ]+|$))+",
            below="uj?|i?dl|b[qr]l|k|lt|ltgte",
            of_row=True,
        ),
        ".*qualifier.*|dataquality.*": IGNORED,
    },
    depth="surface",
)

_PARAMETER_CODES = {  # the preferred first
    "00300": "O2 mg/L",
    "00301": "O2_saturation %",
    "00010": "temperature degC",
    "00011": "temperature degF",
    "00480|90860": "salinity psu",
    "00631|99133|00630|00618|99137|00620": "nitrate mg/L as N",
    "00608|00610": "ammonium mg/L as N",
    "00671": "DIP mg/L as P",
    "00665": "total_P mg/L as P",
    "00600|62855": "total_N mg/L as N",
    "00955": "silicate mg/L as SiO2",
    "00681": "DOC mg/L",
    "00689": "POC mg/L",
    "00530": "TSS mg/L",
    "70953|32209|32211|32316|32318|62361": "chl ug/L",
    "00078": "secchi m",
    "00098": "depth m",
    "00003": "depth ft",
}
NWIS = Convention(
    "USGS NWIS",
    "agencycd siteno",
    opening=r"^agency_cd\t",
    prepare=preambles.rdb,
    # A series is its number, its parameter and, for a daily mean, 00003.
    names={
        rf"p?{code}|\d+_{code}(_00003)?": said
        for codes, said in _PARAMETER_CODES.items()
        for code in codes.split("|")
    }
    | {"siteno": "station", "datetime|sampletm": "time", "sampledt": "date", "parmcd": "variable"}
    | {"tzcd|samplestarttimedatumcd": "zone", "resultva": "value"},
    complete=True,
    missing=r"\*+|Bkw|Dis|Dry|Eqp|Fld|Ice|Mnt|Pr|Rat|Ssn|Tst|ZFl",
    doubtful="[AEMNSUV]",
    schemes={
        r"\d+cd": Scheme(good=r"[ap]([: ]+([er]|\[?9[123]\]?))*", below=".*<"),
        r"r\d{5}": Scheme(good="e|a", below="u|m"),
        "remarkcd": Scheme(good="e|a", below="u|m", of_row=True),
        "samptypecd": _unfit("[12368b]"),  # spikes, blanks and references
        "mediumcd": _unfit("(?!ws$).*"),
        "dqicd": Scheme(bad="q|x", of_row=True),
        "valqualtx": IGNORED,
    },
    depth="surface",
)

NDBC = Convention(
    "NOAA NDBC",
    "#?YY(YY)? MM DD hh",
    opening=r"\A\s*#YY",
    prepare=preambles.ndbc,
    headings={"MM": Heading("month"), "mm": Heading("minute")},
    names={"yy(yy)?": "year", "dd": "day", "hh": "hour", "depth": "depth m", "o2ppm": "O2 mg/L"}
    | {"o2pct": "O2_saturation %", "clcon": "chl ug/L", "otmp|wtmp": "temperature degC"}
    | {"sal": "salinity psu"},
    complete=True,
    missing=r"MM|99+(\.0*)?",
    time_zone="UTC",
    depth="surface",
)

CCHDO = Convention(
    "CCHDO",
    "expocode|stnnbr ctdprs.*",
    opening=r"\A(BOTTLE|CTD)(,|$)",
    prepare=preambles.cchdo,
    names={"stnnbr": "station", "depth": "water_depth m", "ctdprs": "pressure dbar"}
    | {"oxygen": "O2", "ctdoxy": "O2", "ctdtmp": "temperature degC", "ctdsal": "salinity psu"}
    | {"salnty": "salinity psu", "no2no3": "nitrate", "nitrat": "nitrate", "phspht": "DIP"}
    | {"silcat": "silicate", "chlora": "chl"},
    time_zone="UTC",
)

SEA_BIRD = Convention(
    "Sea-Bird",
    opening=r"\A\s*\* Sea-Bird|^\*END\*",
    prepare=preambles.sea_bird,
    complete=True,
    schemes={"flag": Scheme(good="0", of_row=True)},
)

PANGAEA = Convention(
    "PANGAEA",
    r"Depth\swater\s\[m\]",
    opening=r"\A\"?/\* DATA DESCRIPTION",
    prepare=preambles.pangaea,
    names={"event": "station", "depthwater": "depth", "depthtop": "top_depth"}
    | {"depthbot": "base_depth"},
    doubtful="[?/*#]",
    schemes={"(quality)?flag.*|qf.*": replace(WOCE, usual="2|6")},
    time_zone="UTC",
)

OCEAN_DATA_VIEW = Convention(
    "Ocean Data View or ICES",
    "cruise(metavar.*)? station(metavar.*)? type(metavar.*)?|botdepth.*",
    opening=r"\A\"?//",
    prepare=preambles.odv,
    schemes={r"qf\d*": ODV},
    station_once=True,
    time_zone="UTC",
)

EXO = Convention(
    "a YSI EXO export",
    "timefractsec|faultcode",
    opening=r"^\W*(FILE CREATED|SENSOR SERIAL NUMBER):|\bTime \(Fract\. Sec\)",
    prepare=preambles.exo,
    names={"timefractsec": "", "sitename": "station"},
    schemes={"faultcode": Scheme(good="0", of_row=True)},
)

BCO_DMO = Convention("BCO-DMO", "isodatetime(utc|local)", names={"depthw": "water_depth"})

PUBLISHERS = (
    *(HYPOXIA_WATCH, SWMP_SONDE, SWMP_NUTRIENTS, CHESAPEAKE, WATER_QUALITY_PORTAL, NWIS, NDBC),
    *(CCHDO, SEA_BIRD, PANGAEA, OCEAN_DATA_VIEW, EXO, BCO_DMO),
)
