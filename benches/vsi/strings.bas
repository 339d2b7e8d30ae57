FOR I% = 1% TO 200000%
    text$ = ""
    text$ = text$ + CHR$(65% + MOD(I% + J%, 26%)) FOR J% = 1% TO 20%
    text$ = text$ + NUM1$(I%)
    FOR J% = 1% TO LEN(text$)
        total% = total% + 1% IF MID$(text$, J%, 1%) = "E"
    NEXT J%
    total% = total% + INSTR(1%, text$, "XYZ")
NEXT I%
PRINT NUM1$(total%)
