# The unit broadcasts a steady stream to cars that drive to and fro.

foreach car $leg_car start $leg_start x $leg_end_x {
    $ns at $start "$node($car) setdest [expr {$centre + $x}] $centre $speed"
}
for {} {$packets_sent * $interval < $seconds} {incr packets_sent} {
    $ns at [expr {$packets_sent * $interval}] "$agent(0) singleBroadcast"
}
run
