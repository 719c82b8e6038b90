name: auto
description: The best method we have for the problem; needs no tuning
