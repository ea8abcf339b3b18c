"""Time-marked text: NIST's CTM, STM, UEM and RTTM, and labels of acoustic conditions."""
