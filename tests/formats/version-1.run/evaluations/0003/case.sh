[ 3 != 4 ] || exit 3
echo mass = 4.0
echo stress = 1.66666666667
