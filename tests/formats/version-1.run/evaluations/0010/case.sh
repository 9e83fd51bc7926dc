[ 10 != 4 ] || exit 3
echo mass = 2.91622653126
echo stress = 2.85786162634
