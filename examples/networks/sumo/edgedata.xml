<?xml version="1.0" encoding="UTF-8"?>
<meandata>
    <interval id="morning" begin="0" end="1800">
        <edge id="main" sampledSeconds="21600"/>
        <edge id="-main" sampledSeconds="14400"/>
        <edge id="mill" sampledSeconds="7200"/>
    </interval>
    <interval id="morning" begin="1800" end="3600">
        <edge id="main" sampledSeconds="43200"/>
        <edge id="-main" sampledSeconds="28800"/>
        <edge id="mill" sampledSeconds="7200"/>
    </interval>
</meandata>
