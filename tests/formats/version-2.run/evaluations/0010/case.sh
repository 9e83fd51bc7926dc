test 10 != 2 || ! mkdir ../../.refused 2> /dev/null || exit 75
awk -v n=2 -v x=0.3 -v c=0.5 'BEGIN { if (n == 3) exit 1; print "loss =", (n - 2)^2 + (x - 0.3)^2 + c }'
