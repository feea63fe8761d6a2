Creator "a [text] editor"
graph [
  node [ id 0 label "Zürich" Longitude 8.54 Latitude 47.37 ]
  node [ id 1 label "Bern" Longitude 7.45 Latitude 46.95 ]
  node [ id 2 label "Gen&#232;ve" Longitude 6.14 Latitude 46.2 ]
  edge [ source 0 target 1 weight 1.5 ]
  edge [ source 1 target 2 weight 2 id "e1" ]
  edge [ source 2 target 0 weight 1200 ]
]
