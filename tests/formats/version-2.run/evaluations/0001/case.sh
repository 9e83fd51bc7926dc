test 1 != 2 || ! mkdir ../../.refused 2> /dev/null || exit 75
awk -v n=1 -v x=0.1 -v c=0.5 'BEGIN { if (n == 3) exit 1; print "loss =", (n - 2)^2 + (x - 0.3)^2 + c }'
