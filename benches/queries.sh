#!/usr/bin/env bash
# Times a sorted selection on 100,000 and 1,000,000 records, and a selection of 10 with and without an index.
# Usage: benches/queries.sh [path to uvsh]. It needs python3, to read each run's time and peak memory.
source "$(dirname "$0")/scratch-account.sh"

# measure LABEL TIMES SENTENCE: the CPU time of one run of the sentence, when a login runs it so many times.
measure() {
    python3 - "$uvsh" "$@" <<'END'
import resource, subprocess, sys
uvsh, label, times, sentence = sys.argv[1:]
subprocess.run([uvsh] + ["-c", sentence] * int(times), stdout=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"{label:44} {(used.ru_utime + used.ru_stime) * 1000 / int(times):10.2f} ms {used.ru_maxrss // 1024:6} MB")
END
}

for size in 100000 1000000; do
    awk -v size=$size 'BEGIN {
        print "id,client,qty,price,note"
        for (n = 1; n <= size; n++) printf "S%d,C%d,%d,%.2f,%s\n", n, n * 7919 % (size / 10), n % 47, n % 9973 / 100, "a note of the usual length for a sale"
    }' > sales.csv
    measure "$size: IMPORT" 1 "IMPORT F$size \"sales.csv\""
    measure "$size: SSELECT with a test and two keys" 3 "SSELECT F$size WITH QTY > 4 BY CLIENT BY.DSND PRICE TO 1"
    measure "$size: SORT, as a report" 1 "SORT F$size WITH QTY > 4 BY CLIENT CLIENT TOTAL PRICE"
done
"$uvsh" -c 'MAKE.INDEX F1000000 CLIENT' > /dev/null
measure '1000000: SELECT 10 by scanning' 3 'SELECT F1000000 WITH CLIENT = "C77" NO.INDEX TO 1'
measure '1000000: SELECT 10 by index' 300 'SELECT F1000000 WITH CLIENT = "C77" REQUIRE.INDEX TO 1'
