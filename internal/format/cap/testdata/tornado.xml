<?xml version="1.0" encoding="UTF-8"?>
<alert xmlns="urn:oasis:names:tc:emergency:cap:1.2">
  <identifier>example-tornado-1</identifier>
  <sender>weather.example.org</sender>
  <sent>2027-03-02T10:00:00-08:00</sent>
  <status>Actual</status>
  <msgType>Alert</msgType>
  <scope>Public</scope>
  <info>
    <category>Met</category>
    <event>Tornado Warning</event>
    <urgency>Immediate</urgency>
    <severity>Extreme</severity>
    <certainty>Observed</certainty>
    <expires>2027-03-02T10:45:00-08:00</expires>
    <headline>Tornado near Cañada Road</headline>
    <instruction>Stay away from windows.</instruction>
    <area>
      <areaDesc>Example County</areaDesc>
      <polygon>34.9,-120.5 35.0,-120.5 35.0,-120.3 34.9,-120.3 34.9,-120.5</polygon>
      <geocode>
        <valueName>SAME</valueName>
        <value>006083</value>
      </geocode>
    </area>
  </info>
</alert>
