<routes>
    <flow id="east" begin="0" end="3600" vehsPerHour="300"><route edges="main"/></flow>
    <flow id="north" begin="0" end="3600" vehsPerHour="300"><route edges="main mill"/></flow>
    <flow id="west" begin="0" end="3600" vehsPerHour="400"><route edges="-main"/></flow>
</routes>
