# Every car has a unicast stream from the unit, to it, or both.

expr {srand($seed)}

# One packet at a random moment of each interval. At fixed moments, two cars that collide once always would.
proc stream {sender receiver} {
    global ns agent interval seconds packets_sent
    for {set number 0} {[set time [expr {($number + rand()) * $interval}]] < $seconds} {incr number} {
        $ns at $time "$agent($sender) unicast $receiver"
        incr packets_sent
    }
}

for {set car 1} {$car <= $cars} {incr car} {
    if {$downlink} {stream 0 $car}
    if {$uplink} {stream $car 0}
}
run
