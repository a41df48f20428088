<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE network SYSTEM "http://www.matsim.org/files/dtd/network_v2.dtd">
<network>
    <attributes>
        <attribute name="coordinateReferenceSystem" class="java.lang.String">EPSG:32630</attribute>
    </attributes>
    <nodes>
        <node id="a" x="500000.0" y="4427757.22"/>
        <node id="b" x="501199.52" y="4427757.21"/>
        <node id="c" x="501199.45" y="4428157.06"/>
        <node id="d" x="500000.0" y="4428057.1"/>
    </nodes>
    <links capperiod="01:00:00">
        <link id="main-e" from="a" to="b" length="1200" freespeed="11.111" capacity="1000" permlanes="1" modes="car,freight">
            <attributes><attribute name="type" class="java.lang.String">secondary</attribute></attributes>
        </link>
        <link id="main-w" from="b" to="a" length="1200" freespeed="11.111" capacity="1000" permlanes="1" modes="car,freight">
            <attributes><attribute name="type" class="java.lang.String">secondary</attribute></attributes>
        </link>
        <link id="mill" from="b" to="c" length="400" freespeed="8.333" capacity="600" permlanes="1" modes="bike,car">
            <attributes><attribute name="type" class="java.lang.String">residential</attribute></attributes>
        </link>
        <link id="path" from="a" to="d" length="300" freespeed="4" capacity="600" permlanes="1" modes="bike"/>
    </links>
</network>
