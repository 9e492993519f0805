-- Two years of history, then four to forecast.
WCONINJE
  INJ WATER OPEN RATE 1000 1* 400 /
/
WCONPROD
  'P*' OPEN BHP 5* 170 /
/
TSTEP
  12*60 12*120 /
