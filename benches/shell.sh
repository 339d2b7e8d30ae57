#!/usr/bin/env bash
# Times starting a login, ED on a large record, and a PROC's loop. Usage: benches/shell.sh [path to uvsh]
source "$(dirname "$0")/scratch-account.sh"
TIMEFORMAT='%R s'

printf '%-52s' '200 logins that each run DISPLAY'
time for _ in $(seq 200); do "$uvsh" -c 'DISPLAY hi' > /dev/null; done

seq -f 'line %g of a record that is rather long' 100000 > BP/LARGE
printf '%-52s' 'ED: open 100,000 lines, change each, file'
time printf 'C/line/LINE/100000G\nFI\n' | "$uvsh" -c 'ED BP LARGE' > /dev/null
[ "$(grep -c '^LINE' BP/LARGE)" = 100000 ]

printf 'PQN\nS2\n10 HDISPLAY x\nP\n+1\nIFN A < 1000000 GO 10\n' > VOC/SPIN
printf '%-52s' 'PROC: build and run 1,000,000 sentences'
time "$uvsh" -c 'SPIN 0' > /dev/null
