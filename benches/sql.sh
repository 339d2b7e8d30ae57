#!/usr/bin/env bash
# Times SQL on 1,000,000 orders and 100,000 customers: a filtered scan beside RetrieVe's, and a join beside sqlite3's.
# Usage: benches/sql.sh [path to uvsh [orders]]. It needs python3, to read each run's time and memory, and sqlite3.
source "$(dirname "$0")/scratch-account.sh"
orders=${2:-1000000}
customers=$((orders / 10))

awk -v customers=$customers 'BEGIN {
    print "id,name,town"
    for (n = 1; n <= customers; n++) printf "C%d,Customer %d,Town %d\n", n, n, n * 31 % 500
}' > customers.csv
awk -v customers=$customers -v orders="$orders" 'BEGIN {
    print "id,customer,qty,price,note"
    for (n = 1; n <= orders; n++)
        printf "S%d,C%d,%d,%.2f,a note of the usual length for a sale\n", n, n * 7919 % customers + 1, n % 47,
            n % 9973 / 100
}' > orders.csv
"$uvsh" -c 'IMPORT CUSTOMERS "customers.csv"' -c 'IMPORT ORDERS "orders.csv"' > /dev/null
sqlite3 plain.db 'CREATE TABLE CUSTOMERS(ID TEXT PRIMARY KEY, NAME TEXT, TOWN TEXT)' \
    'CREATE TABLE ORDERS(ID TEXT PRIMARY KEY, CUSTOMER TEXT, QTY INT, PRICE REAL, NOTE TEXT)' \
    '.import --csv --skip 1 customers.csv CUSTOMERS' '.import --csv --skip 1 orders.csv ORDERS'

python3 - "$uvsh" <<'END'
import os, subprocess, sys
uvsh = sys.argv[1]

def run(command):
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(child.pid, 0)
    assert status == 0, command
    return used.ru_utime + used.ru_stime, used.ru_maxrss // 1024

def compare(label, ours, peer, theirs):
    """The least CPU time of five runs of each, taken in turn."""
    runs = [(run([uvsh, "-c", ours]), run(theirs)) for _ in range(5)]
    (time, memory), (other, _) = (min(side) for side in zip(*runs))
    print(f"{label:24} {time * 1000:7.0f} ms {memory:5} MB   {time / other:.2f} times {peer}'s {other * 1000:.0f} ms")

compare("Filtered scan", "SELECT @ID, CUSTOMER, PRICE FROM ORDERS WHERE QTY = 7 AND PRICE > 50;",
        "RetrieVe", [uvsh, "-c", "LIST ORDERS WITH QTY = 7 AND PRICE > 50 CUSTOMER PRICE"])
join = "SELECT TOWN, COUNT(*), SUM(QTY * PRICE) FROM ORDERS O JOIN CUSTOMERS C ON O.CUSTOMER = C.{} GROUP BY TOWN;"
compare("Join with GROUP BY", join.format("@ID"), "sqlite3", ["sqlite3", "plain.db", join.format("ID")])
ordered = "SELECT {}, NOTE FROM ORDERS ORDER BY PRICE, CUSTOMER;"
compare("Sort of every row", ordered.format("@ID"), "sqlite3", ["sqlite3", "plain.db", ordered.format("ID")])
END
