[ 8 != 4 ] || exit 3
echo mass = 2.25000004998
echo stress = 4.28571416331
