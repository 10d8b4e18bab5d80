Temperature,Speed
C,m/s
80,80
5,6.5
4,7.5
4,7
