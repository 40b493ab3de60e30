"""The socio-economic-groups template."""
