# Three cars on a road. The last drives away at 100 s.
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(1) set X_ 300.5
$node_(1) set Y_ 0.0
$node_(2) set X_ 350.0
$node_(2) set Y_ 0.0
$ns_ at 100.0 "$node_(2) setdest 1350.0 0.0 12.5"
