[ 7 != 4 ] || exit 3
echo mass = 3.60431240751
echo stress = 3.65469255521
