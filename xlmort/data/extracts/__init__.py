"""An administrator's extract: a row for every life, including those who have died or left.

``reading`` has ``read_records``, which gives the ``Records`` of ``records``. It finds the meaning
of each column (``mapping``), reads the pensions (``amounts``) and what became of each life
(``histories``), joins the rows of one life (``merging``), dates the extract (``dating``), and puts
the amounts of the dead into that date's money (``money_year``). ``audit`` and ``reconciliation``
examine the result, whose data and selections are in ``lives``.
"""
