[ 2 != 4 ] || exit 3
echo mass = 11.2
echo stress = 0.63829787234
