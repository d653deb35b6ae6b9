"""The methods of the thumb study (Pitman 2015) and the finger study (Brijlal 2017)."""
