# One unit, which is node 0, and its cars, on one 802.11p channel of 10 MHz.
# The variables come from the lines above. Powers are in watts, and gains are linear.

# Every packet is copied to every node, with all its headers. Keep those that agents and radios write to.
remove-all-packet-headers
add-packet-header Flags IP NV LL Mac ARP PBC

Phy/WirelessPhyExt set freq_ $frequency
Phy/WirelessPhyExt set L_ $system_loss
Phy/WirelessPhyExt set noise_floor_ $noise
Phy/WirelessPhyExt set CSThresh_ $carrier_sense
# Weaker signals are left out of the interference.
Phy/WirelessPhyExt set PowerMonitorThresh_ [expr {$noise / 2}]
Phy/WirelessPhyExt set HeaderDuration_ 40e-6
Phy/WirelessPhyExt set BasicModulationScheme_ 0
Phy/WirelessPhyExt set PreambleCaptureSwitch_ 1
Phy/WirelessPhyExt set DataCaptureSwitch_ 0
Phy/WirelessPhyExt set trace_dist_ 0

Mac/802_11Ext set CWMin_ 15
Mac/802_11Ext set CWMax_ 1023
Mac/802_11Ext set SlotTime_ 13e-6
Mac/802_11Ext set SIFS_ 32e-6
Mac/802_11Ext set HeaderDuration_ 40e-6
Mac/802_11Ext set SymbolDuration_ 8e-6
Mac/802_11Ext set BasicModulationScheme_ 0
Mac/802_11Ext set ShortRetryLimit_ 7
# Longer than any packet, so there is no RTS.
Mac/802_11Ext set RTSThreshold_ 3000

Propagation/Nakagami set use_nakagami_dist_ $fading
foreach name {gamma0_ gamma1_ gamma2_ d0_gamma_ d1_gamma_} value [concat $exponents $exponent_breaks] {
    Propagation/Nakagami set $name $value
}
foreach name {m0_ m1_ m2_ d0_m_ d1_m_} value [concat $m $m_breaks] {
    Propagation/Nakagami set $name $value
}

Agent/PBC set payloadSize $packet_bytes
Agent/PBC set modulationScheme $modulation

set ns [new Simulator]
$ns use-scheduler Splay
$defaultRNG seed $seed
set trace [open packets.tr w]
$ns trace-all $trace

# ns-2 has no negative coordinates, so the unit stands in the middle of the map.
set centre [expr {int($radius) + 10}]
set topography [new Topography]
$topography load_flatgrid [expr {2 * $centre}] [expr {2 * $centre}]
set cars [llength $car_x]
create-god [expr {$cars + 1}]

# DumbAgent and PBC need neither routing nor ARP, which would lose packets by themselves.
$ns node-config -adhocRouting DumbAgent -llType LL -macType Mac/802_11Ext -phyType Phy/WirelessPhyExt \
    -ifqType Queue/DropTail -ifqLen $queue -antType Antenna/OmniAntenna -propType Propagation/Nakagami \
    -channel [new Channel/WirelessChannel] -topoInstance $topography \
    -agentTrace ON -routerTrace OFF -macTrace OFF -movementTrace OFF

proc add_node {x y power gain} {
    global ns centre node agent
    # A node copies these when it is made.
    Phy/WirelessPhyExt set Pt_ $power
    Antenna/OmniAntenna set Gt_ $gain
    Antenna/OmniAntenna set Gr_ $gain
    set id [array size node]
    set node($id) [$ns node]
    $node($id) set X_ [expr {$centre + $x}]
    $node($id) set Y_ [expr {$centre + $y}]
    set agent($id) [new Agent/PBC]
    $node($id) attach $agent($id) 42
}

add_node 0 0 $unit_power $unit_gain
foreach x $car_x y $car_y {
    add_node $x $y $car_power $car_gain
}

set packets_sent 0

# Runs until the last queue is empty. The count shows the reader that the trace is whole.
proc run {} {
    global ns trace packets_sent
    $ns run
    close $trace
    puts "packets sent: $packets_sent"
}
