# The guided filter's sliding sums, down the rows and over time, as ORC programs.
# orc.c calls them.
# SPDX-License-Identifier: LGPL-2.1-or-later

.function gf_orc_slide_samples_u8
.dest 4 sums guint32
.source 1 enter guint8
.source 1 leave guint8
.temp 2 e
.temp 2 l
.temp 4 change

convubw e, enter
convubw l, leave
subw e, e, l
convswl change, e
addl sums, sums, change


.function gf_orc_slide_products_u8
.dest 4 sums guint32
.source 1 enter_a guint8
.source 1 enter_b guint8
.source 1 leave_a guint8
.source 1 leave_b guint8
.temp 2 product
.temp 4 e
.temp 4 l

mulubw product, enter_a, enter_b
convuwl e, product
mulubw product, leave_a, leave_b
convuwl l, product
subl e, e, l
addl sums, sums, e


.function gf_orc_slide_sums
.dest 4 sums void
.source 4 enter void
.source 4 leave void
.temp 4 change

subl change, enter, leave
addl sums, sums, change


# The slide of deinterleaved.h, on the first and third of four samples after a shift.
.function gf_orc_slide_deinterleaved
.dest 4 sums guint8
.dest 4 even guint8
.dest 4 odd guint8
.source 4 enter guint8
.source 4 leave guint8
.param 4 shift
.temp 4 e
.temp 4 l
.temp 4 difference
.temp 2 a
.temp 2 b

shrul e, enter, shift
shrul l, leave, shift
andl e, e, 0x00ff00ff
andl l, l, 0x00ff00ff
x2 subw difference, e, l
x2 addw e, e, l
x2 addw sums, sums, difference
select0lw a, e
select0lw b, difference
mulswl l, a, b
addl even, even, l
select1lw a, e
select1lw b, difference
mulswl l, a, b
addl odd, odd, l
