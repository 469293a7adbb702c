# The look of every picture. The colours stay apart for colour-blind readers (Okabe and Ito).
set linetype 1 linecolor rgb '#0072B2' linewidth 1.1 pointtype 7 pointsize 0.5
set linetype 2 linecolor rgb '#D55E00' linewidth 1.1 pointtype 5 pointsize 0.5
set linetype 3 linecolor rgb '#009E73' linewidth 1.1 pointtype 9 pointsize 0.6
set linetype 4 linecolor rgb '#CC79A7' linewidth 1.1 pointtype 13 pointsize 0.6
set linetype 5 linecolor rgb '#E69F00' linewidth 1.1 pointtype 11 pointsize 0.6
set linetype 6 linecolor rgb '#56B4E9' linewidth 1.1 pointtype 6 pointsize 0.5
set linetype 7 linecolor rgb '#333333' linewidth 1.1 pointtype 4 pointsize 0.5
set linetype 8 linecolor rgb '#999933' linewidth 1.1 pointtype 8 pointsize 0.6
set linetype 9 linecolor rgb '#882255' linewidth 1.1 pointtype 12 pointsize 0.6
set linetype 10 linecolor rgb '#AAAAAA' linewidth 1.1 pointtype 10 pointsize 0.6
set linetype 11 linecolor rgb '#332288' linewidth 1.1 pointtype 1 pointsize 0.6
set linetype 12 linecolor rgb '#88CCAA' linewidth 1.1 pointtype 2 pointsize 0.6
set palette defined (0 '#440154', 1 '#3B528B', 2 '#21908C', 3 '#5DC863', 4 '#FDE725')
set style fill solid 1 noborder
set border 3 linecolor rgb '#444444' linewidth 0.7
set grid back linetype 1 linecolor rgb '#E4E4E4' linewidth 0.5
set tics nomirror out scale 0.5
set format '%.9g'
set key tmargin right horizontal samplen 1.5 Left reverse
set title offset 0,-0.5
set xlabel offset 0,0.4
set ylabel offset -0.5,0
set cblabel offset 1.5,0
