<?xml version="1.0" encoding="UTF-8"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0">
  <networkStructure>
    <nodes coordinatesType="geographical">
      <node id="Zürich"><coordinates><x>8.54</x><y>47.37</y></coordinates></node>
      <node id="Bern"><coordinates><x>7.45</x><y>46.95</y></coordinates></node>
      <node id="Genève"><coordinates><x>6.14</x><y>46.2</y></coordinates></node>
    </nodes>
    <links>
      <link id="L1"><source>Zürich</source><target>Bern</target><routingCost>1.5</routingCost></link>
      <link id="L2"><source>Bern</source><target>Genève</target><routingCost>2</routingCost></link>
      <link id="L3"><source>Genève</source><target>Zürich</target><routingCost>1200</routingCost></link>
    </links>
  </networkStructure>
</network>
