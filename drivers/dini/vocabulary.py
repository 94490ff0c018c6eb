"""The words of the English, Czech and German menus. Any other language is read from the order of the rows."""

BACK_IDS = ("Rb", "Lr")
FORE_IDS = ("Rf", "Lv")
INTERMEDIATE_IDS = ("Rz", "Lz")
SINGLE_IDS = ("R", "L")
SUM_ID = "Sh"
DISTANCE_SUM_IDS = ("Db", "Sr")
SET_OUT_ID = "dz"
TOTAL_STATION_IDS = ("Hz", "V1", "V2", "SD", "D", "X", "Y", "x", "y", "N")

LINE_START = r"^(?i:Start-Line|Pocatek poradu|Zugbeginn)"
LINE_END = r"^(?i:End-Line|Konec poradu|Zugende)"
READING_REPEATED = r"^(?i:Measurement repeated|Wiederholung Mess)"
STATION_REPEATED = r"^(?i:Station repeated|Wiederholung Stand)"
UNITS = r"^(?i:Measurement units?|Ma.{1,2}einheit)\s+(m|ft|in)\b"
CURVATURE = r"^Curva (ON|OFF)"
STRUCK_OUT = "#####"

# The letters for backsight and foresight in the name of a method, with their English letters.
METHOD_LETTERS = {"R": "B", "Z": "B", "V": "F"}
