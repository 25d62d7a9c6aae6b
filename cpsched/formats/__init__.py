"""Files in and out: instances, plans, job tables and prices."""
