<?xml version="1.0" encoding="UTF-8"?>
<net version="1.20">
    <location netOffset="-500000.0,-4427757.22" convBoundary="0,0,1200,400" origBoundary="-3,40,-2.9859475,40.0036016" projParameter="+proj=utm +zone=30 +ellps=WGS84 +datum=WGS84 +units=m +no_defs"/>
    <edge id=":b_0" function="internal">
        <lane id=":b_0_0" index="0" speed="5" length="5" shape="1195,0 1200,5"/>
    </edge>
    <edge id="-main" from="b" to="a" name="Main Street" priority="1">
        <lane id="-main_0" index="0" speed="11.111" length="1200" shape="1199.52,-0.01 0.0,0.0"/>
    </edge>
    <edge id="main" from="a" to="b" name="Main Street" priority="1">
        <lane id="main_0" index="0" speed="11.111" length="1200" shape="0.0,0.0 1199.52,-0.01"/>
    </edge>
    <edge id="mill" from="b" to="c" name="Mill Road" priority="1">
        <lane id="mill_0" index="0" disallow="tram rail" speed="8.333" length="400" shape="1199.52,-0.01 1199.45,399.84"/>
    </edge>
    <edge id="path" from="a" to="d" name="Church Walk" priority="1">
        <lane id="path_0" index="0" allow="pedestrian" speed="1.5" length="300" shape="0.0,0.0 0.0,299.88"/>
    </edge>
    <junction id="a" type="priority" x="0.0" y="0.0" incLanes="" intLanes=""/>
    <junction id="b" type="priority" x="1199.52" y="-0.01" incLanes="" intLanes=""/>
    <junction id="c" type="priority" x="1199.45" y="399.84" incLanes="" intLanes=""/>
    <junction id="d" type="priority" x="0.0" y="299.88" incLanes="" intLanes=""/>
</net>
