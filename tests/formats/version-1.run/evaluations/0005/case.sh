[ 5 != 4 ] || exit 3
echo mass = 3.0493104634
echo stress = 4.22617298618
