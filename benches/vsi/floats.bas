OPTION SIZE = REAL DOUBLE
FOR row% = 0% TO 599%
    FOR column% = 0% TO 599%
        cx = column% / 200 - 2 \ cy = row% / 300 - 1 \ x = 0 \ y = 0
        orbit: FOR turn% = 1% TO 200%
            xx = x * x \ yy = y * y
            EXIT orbit IF xx + yy > 4
            y = 2 * x * y + cy \ x = xx - yy + cx
            steps% = steps% + 1%
        NEXT turn%
    NEXT column%
NEXT row%
PRINT NUM1$(steps%)
