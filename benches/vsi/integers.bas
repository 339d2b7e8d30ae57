DECLARE LONG total, I, J, flags(8192)
FOR I = 1% TO 4000%
    FOR J = 1% TO 8192%
        total = MOD(total + I * J + flags(J), 1000003%)
        flags(J) = flags(J) + 1% IF (total AND 1%) = 1%
    NEXT J
NEXT I
PRINT NUM1$(total)
