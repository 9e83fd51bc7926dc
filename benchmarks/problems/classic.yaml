# Test problems with known optima, each checked numerically.
#
# The suites `bound` and `nonsmooth`, and all but two of `constrained`, are those of Koullias (2013), who collects the
# classic bound-constrained set and takes many of the constrained problems from Hock and Schittkowski. "The thesis" in a
# note is his. The two `parr_` problems are from Parr et al. (2010). The suite `crashing` adds to known functions a
# region that returns nothing.
#
# Formulas are Python over the math module; x is the point and x1, x2, ... are its coordinates. `data` and `let`
# are helpers for them. The optimizer sees no formula: every response counts as simulated. `at` is a point that
# reaches `best`.
schubert:
  suite: bound
  bounds: [[-10, 10]]
  minimize: -sum(k*sin((k+1)*x1+k) for k in range(1,6))
  best: -12.0312494421671
  at: [-0.4914]
branin:
  suite: bound
  bounds: [[-5, 10], [0, 15]]
  minimize: (x2-5.1/(4*pi**2)*x1**2+5/pi*x1-6)**2+10*(1-1/(8*pi))*cos(x1)+10
  best: 0.397887357729738
  at: [3.14159, 2.275]
camel3:
  suite: bound
  bounds: [[-1.9, 1.9], [-1.1, 1.1]]
  let:
    u: x1-0.5
    v: x2+0.25
  minimize: 2*u**2-1.05*u**4+u**6/6+u*v+v**2
  best: 0.0
  at: [0.5, -0.25]
  note: shifted off the centre of the box
camel6:
  suite: bound
  bounds: [[-1.9, 1.9], [-1.1, 1.1]]
  minimize: 4*x1**2-2.1*x1**4+x1**6/3+x1*x2-4*x2**2+4*x2**4
  best: -1.03162845348987
  at: [0.08984, -0.7127]
dixonpr:
  suite: bound
  bounds: [[-1, 2], [-1, 1]]
  minimize: (x1-1)**2+2*(2*x2**2-x1)**2
  best: 0.0
  at: [1.0, -0.7071]
goldpr:
  suite: bound
  bounds: [[-2, 2], [-2, 2]]
  minimize: (1+(x1+x2+1)**2*(19-14*x1+3*x1**2-14*x2+6*x1*x2+3*x2**2))*(30+(2*x1-3*x2)**2*(18-32*x1+12*x1**2+48*x2-36*x1*x2+27*x2**2))
  best: 3.0
  at: [0.0, -1.0]
  note: raw values; the thesis searched log(y)
mlangmn2:
  suite: bound
  bounds: [[0, 10], [0, 10]]
  data:
    C: [0.806, 0.517, 0.1, 0.908, 0.965]
    P: [[9.681, 0.667], [9.4, 2.041], [8.025, 9.152], [2.196, 0.415], [8.074, 8.777]]
  minimize: -sum(c*cos(pi*dist(x,p)**2)*exp(-dist(x,p)**2/pi) for c,p in zip(C,P))
  best: -1.080938458
  at: [9.681, 0.6666]
  note: optimum recomputed; the thesis prints another value for this formula
mrosen:
  suite: bound
  bounds: [[-5, 5], [-5, 5]]
  minimize: 100*(x1**2-x2)**2+(6.4*(x2-0.5)**2-x1-0.6)**2
  best: 0.0
  at: [1.0, 1.0]
paviani2:
  suite: bound
  bounds: [[2.001, 9.999], [2.001, 9.999]]
  minimize: sum(log(v-2)**2+log(10-v)**2 for v in x)-prod(x)**0.2
  best: 4.98150982324376
  at: [8.539, 8.539]
shekelf:
  suite: bound
  bounds: [[0, 10], [0, 10]]
  data:
    C: [0.806, 0.517, 0.1, 0.908, 0.965, 0.669, 0.524, 0.902, 0.531, 0.876, 0.462, 0.491, 0.463, 0.714, 0.352, 0.869, 0.813, 0.811, 0.828, 0.964,
      0.789, 0.36, 0.369, 0.992, 0.332, 0.817, 0.632, 0.883, 0.608, 0.326]
    P: [[9.681, 0.667], [9.4, 2.041], [8.025, 9.152], [2.196, 0.415], [8.074, 8.777], [7.65, 5.658], [1.256, 3.605], [8.314, 2.261], [0.226, 8.858],
      [7.305, 2.228], [0.652, 7.027], [2.699, 3.516], [8.327, 3.897], [2.132, 7.006], [4.707, 5.579], [8.304, 7.559], [8.632, 4.409], [4.887,
        9.112], [2.44, 6.686], [6.306, 8.583], [0.652, 2.343], [5.558, 1.272], [3.352, 7.549], [8.798, 0.88], [1.46, 8.057], [0.432, 8.645], [
        0.679, 2.8], [4.263, 1.074], [9.496, 4.83], [4.138, 2.562]]
  minimize: -sum(1/(c+dist(x,p)**2) for c,p in zip(C,P))
  best: -12.1190083797535
  at: [8.02407, 9.14653]
  note: raw values; the thesis searched -log(-y)
gulfrd:
  suite: bound
  bounds: [[0.1, 100], [0, 25.6], [0, 5]]
  minimize: sum((exp(-(25+(-50*log(i/100))**(2/3)-x2)**x3/x1)-i/100)**2 for i in range(1,100))
  best: 0.0
  at: [50.0, 25.0, 1.5]
hartman3:
  suite: bound
  bounds: [[0, 1], [0, 1], [0, 1]]
  data:
    A: [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]
    C: [1, 1.2, 3, 3.2]
    P: [[0.3689, 0.117, 0.2673], [0.4699, 0.4387, 0.747], [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]]
  minimize: -sum(c*exp(-sum(a*(v-p)**2 for a,v,p in zip(As,x,Ps))) for c,As,Ps in zip(C,A,P))
  best: -3.862782147820756
  at: [0.1146, 0.5556, 0.8526]
shekel5:
  suite: bound
  bounds: [[0, 10], [0, 10], [0, 10], [0, 10]]
  data:
    C: [0.1, 0.2, 0.2, 0.4, 0.4]
    P: [[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7]]
  minimize: -sum(1/(c+dist(x,p)**2) for c,p in zip(C,P))
  best: -10.1532
  at: [4.0, 4.0, 4.0, 4.0]
shekel7:
  suite: bound
  bounds: [[0, 10], [0, 10], [0, 10], [0, 10]]
  data:
    C: [0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3]
    P: [[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7], [2, 9, 2, 9], [5, 5, 3, 3]]
  minimize: -sum(1/(c+dist(x,p)**2) for c,p in zip(C,P))
  best: -10.402941
  at: [4.00057, 4.00069, 3.99949, 3.99961]
shekel10:
  suite: bound
  bounds: [[0, 10], [0, 10], [0, 10], [0, 10]]
  data:
    C: [0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5]
    P: [[4, 4, 4, 4], [1, 1, 1, 1], [8, 8, 8, 8], [6, 6, 6, 6], [3, 7, 3, 7], [2, 9, 2, 9], [5, 5, 3, 3], [8, 1, 8, 1], [6, 2, 6, 2], [7, 3.6,
        7, 3.6]]
  minimize: -sum(1/(c+dist(x,p)**2) for c,p in zip(C,P))
  best: -10.53641
  at: [4.00075, 4.00059, 3.99966, 3.99951]
mich5:
  suite: bound
  bounds: [[0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793]]
  minimize: -sum(sin(v)*sin(i*v*v/pi)**20 for i,v in enumerate(x,1))
  best: -4.687658
  at: [2.20291, 1.5708, 1.28499, 1.92306, 1.72047]
paviani5:
  suite: bound
  bounds: [[2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001, 9.999]]
  minimize: sum(log(v-2)**2+log(10-v)**2 for v in x)-prod(x)**0.2
  best: 9.730525
  at: [8.741, 8.741, 8.741, 8.741, 8.741]
hartman6:
  suite: bound
  bounds: [[0, 1], [0, 1], [0, 1], [0, 1], [0, 1], [0, 1]]
  data:
    A: [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
    C: [1, 1.2, 3, 3.2]
    P: [[0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886], [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991], [0.2348, 0.1451, 0.3522, 0.2883, 0.3047,
        0.665], [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381]]
  minimize: -sum(c*exp(-sum(a*(v-p)**2 for a,v,p in zip(As,x,Ps))) for c,As,Ps in zip(C,A,P))
  best: -3.322368
  at: [0.2017, 0.15, 0.4769, 0.2753, 0.3116, 0.6573]
mich10:
  suite: bound
  bounds: [[0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793],
    [0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793], [0, 3.141592653589793]]
  minimize: -sum(sin(v)*sin(i*v*v/pi)**20 for i,v in enumerate(x,1))
  best: -9.660152
  at: [2.20291, 1.5708, 1.28499, 1.92306, 1.72047, 1.5708, 1.45441, 1.75609, 1.65572, 1.5708]
paviani10:
  suite: bound
  bounds: [[2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001, 9.999], [2.001,
      9.999], [2.001, 9.999]]
  minimize: sum(log(v-2)**2+log(10-v)**2 for v in x)-prod(x)**0.2
  best: -45.77847
  at: [9.35, 9.35, 9.35, 9.35, 9.35, 9.35, 9.35, 9.35, 9.35, 9.35]
cschub1:
  suite: constrained
  bounds: [[-10, 10]]
  minimize: -sum(k*sin((k+1)*x1+k) for k in range(1,6))
  at_least_zero:
  - 10*cos(x1)*exp(-x1**2/20)-x1
  best: -12.0312494421671
  at: [-0.4914]
cschub2:
  suite: constrained
  bounds: [[-10, 10]]
  minimize: -sum(k*sin((k+1)*x1+k) for k in range(1,6))
  at_least_zero:
  - 10*cos(x1)*exp(-x1**2/20)-x1
  - sin(pi*x1)
  best: -9.494706
  at: [-1.72549]
hs009:
  suite: constrained
  bounds: [[-15, 15], [-15, 15]]
  minimize: sin(pi*x1/12)*cos(pi*x2/16)
  equal_zero:
  - 4*x1-3*x2
  tolerance: 0.001
  best: -0.5
  at: [-3.0, -4.0]
mdc:
  suite: constrained
  bounds: [[-2, 2], [-2, 2]]
  minimize: x1-x2
  at_least_zero:
  - sin(pi*x1)*cos(pi*x2)-0.5
  best: -3.8333333333333335
  at: [-1.8333333, 2.0]
hs012:
  suite: constrained
  bounds: [[-5, 5], [-5, 5]]
  minimize: 0.5*x1**2+x2**2-x1*x2-7*x1-7*x2
  at_least_zero:
  - 25-4*x1**2-x2**2
  best: -30.0
  at: [2.0, 3.0]
hs014:
  suite: constrained
  bounds: [[-5, 5], [-5, 5]]
  minimize: (x1-2)**2+(x2-1)**2
  at_least_zero:
  - 1-0.25*x1**2-x2**2
  equal_zero:
  - x1-2*x2+1
  tolerance: 0.001
  best: 1.393464980689302
  at: [0.82287566, 0.91143783]
hs019:
  suite: constrained
  bounds: [[0, 20], [0, 20]]
  minimize: (x1-10)**3+(x2-20)**3
  at_least_zero:
  - (x1-5)**2+(x2-5)**2-100
  - 82.81-(x2-5)**2-(x1-6)**2
  best: -6961.813875
  at: [14.095, 0.84296079]
mystery:
  suite: constrained
  bounds: [[0, 5], [0, 5]]
  minimize: 2+0.01*(x2-x1**2)**2+(1-x1)**2+2*(2-x2)**2+7*sin(0.5*x1)*sin(0.7*x1*x2)
  at_least_zero:
  - sin(x1-x2-pi/8)
  best: -1.174274
  at: [2.744951, 2.3522519]
hs026:
  suite: constrained
  bounds: [[-5, 5], [-5, 5], [-5, 5]]
  minimize: (x1-x2)**2+(x2-x3)**4
  equal_zero:
  - (1+x2**2)*x1+x3**4-3
  tolerance: 0.001
  best: 0.0
  at: [1.0, 1.0, 1.0]
hs032:
  suite: constrained
  bounds: [[0, 2], [0, 2], [0, 2]]
  minimize: (x1+3*x2+x3)**2+4*(x1-x2)**2
  at_least_zero:
  - 6*x2+4*x3-x1**3-3
  equal_zero:
  - 1-x1-x2-x3
  tolerance: 0.001
  best: 1.0
  at: [0.0, 0.0, 1.0]
hs033:
  suite: constrained
  bounds: [[0, 5], [0, 5], [0, 5]]
  minimize: (x1-1)*(x1-2)*(x1-3)+x3
  at_least_zero:
  - x3**2-x2**2-x1**2
  - x1**2+x2**2+x3**2-4
  best: -4.585786437626905
  at: [0.0, 1.4142136, 1.4142136]
test4:
  suite: constrained
  bounds: [[0, 2], [0, 2], [0, 3]]
  minimize: -2*x1+x2-x3
  at_least_zero:
  - 4-x1-x2-x3
  - 6-3*x2-x3
  - (x3-1.5)**2+(0.5-x2)**2+(5-2*x1+x2-x3)**2-3.5
  best: -4.0
  at: [0.5, 0.0, 3.0]
hs046:
  suite: constrained
  bounds: [[0, 3], [0, 3], [0, 3], [0, 3], [0, 3]]
  minimize: (x1-x2)**2+(x3-1)**2+(x4-1)**4+(x5-1)**6
  equal_zero:
  - x1**2*x4+sin(x4-x5)-1
  - x2+x3**4*x4**2-2
  tolerance: 0.001
  best: 0.0
  at: [1.0, 1.0, 1.0, 1.0, 1.0]
hs081:
  suite: constrained
  bounds: [[-2.3, 2.3], [-2.3, 2.3], [-3.2, 3.2], [-3.2, 3.2], [-3.2, 3.2]]
  minimize: exp(prod(x))-0.5*(x1**3+x2**3+1)**2
  equal_zero:
  - sum(v*v for v in x)-10
  - x2*x3-5*x4*x5
  - x1**3+x2**3+1
  tolerance: 0.001
  best: 0.0539498478
  at: [-1.7171432, 1.5957093, 1.8272465, -0.76364312, -0.76364312]
hs083:
  suite: constrained
  bounds: [[78, 102], [33, 45], [27, 45], [27, 45], [27, 45]]
  let:
    u: 85.334407+0.0056858*x2*x5+0.0006262*x1*x4-0.0022053*x3*x5
    v: 80.51249+0.0071317*x2*x5+0.0029955*x1*x2+0.0021813*x3**2
    w: 9.300961+0.0047026*x3*x5+0.0012547*x1*x3+0.0019085*x3*x4
  minimize: 5.3578547*x3**2+0.8356891*x1*x5+37.293239*x1-40792.141
  at_least_zero:
  - u
  - 92-u
  - v-90
  - 110-v
  - w-20
  - 25-w
  best: -30665.538672
  at: [78.0, 33.0, 29.9953, 45.0, 36.7758]
cstr:
  suite: constrained
  bounds: [[0, 1], [0, 1], [0, 1], [0, 1], [1.0e-05, 16], [1.0e-05, 16]]
  minimize: -x4
  at_least_zero:
  - 4-sqrt(x5)-sqrt(x6)
  equal_zero:
  - x1+0.09755988*x1*x5-1
  - x2-x1+0.99*0.09755988*x2*x6
  - x3+x1+0.0391908*x3*x5-1
  - x4-x3+x2-x1+0.9*x4*x6
  tolerance: 0.001
  best: -0.3746104605
  at: [0.3908554, 0.39085502, 0.37461345, 0.37461046, 15.974712, 1.0e-05]
hesse:
  suite: constrained
  bounds: [[0, 6], [0, 2], [1, 5], [0, 6], [1, 5], [0, 10]]
  minimize: -25*(x1-2)**2-(x2-2)**2-(x3-1)**2-(x4-4)**2-(x5-1)**2-(x6-4)**2
  at_least_zero:
  - (x3-3)**2+x4-4
  - (x5-3)**2+x6-4
  - 2-x1+3*x2
  - 2+x1-x2
  - 6-x1-x2
  - x1+x2-2
  best: -310.0
  at: [5.0, 1.0, 5.0, 0.0, 5.0, 10.0]
hs087:
  suite: constrained
  bounds: [[0, 400], [0, 1000], [340, 420], [340, 420], [-1000, 10000], [0, 0.5236]]
  let:
    p: x3*x4/131.078
    c: 0.90798*cos(1.47588)/131.078
    s: 0.90798*sin(1.47588)/131.078
  minimize: (30 if x1<300 else 31)*x1+(28 if x2<100 else 29 if x2<200 else 30)*x2
  equal_zero:
  - 300-x1-p*cos(1.48577-x6)+c*x3**2
  - -x2-p*cos(1.48577+x6)+c*x4**2
  - -x5-p*sin(1.48577+x6)+s*x4**2
  - 200-p*sin(1.48577-x6)+s*x3**2
  tolerance: 0.1
  best: 8926.052738
  at: [204.20177, 99.999985, 383.25286, 420.0, -11.490387, 0.072154248]
hs100:
  suite: constrained
  bounds: [[1, 3], [1, 3], [-1, 1], [3, 5], [-1, 1], [0, 2], [0, 2]]
  minimize: (x1-10)**2+5*(x2-12)**2+x3**4+3*(x4-11)**2+10*x5**6+7*x6**2+x7**4-4*x6*x7-10*x6-8*x7
  at_least_zero:
  - 127-2*x1**2-3*x2**4-x3-4*x4**2-5*x5
  - 282-7*x1-3*x2-10*x3**2-x4+x5
  - 196-23*x1-x2**2-6*x6**2+8*x7
  - -4*x1**2-x2**2+3*x1*x2-2*x3**2-5*x6+11*x7
  best: 680.630057
  at: [2.3305, 1.95137, -0.477541, 4.36573, -0.624487, 1.03813, 1.59423]
parr_product:
  suite: constrained
  bounds: [[0, 1], [0, 1]]
  let:
    u: 15*x1-5
    v: 15*x2
  minimize: (v-5.1/(4*pi**2)*u**2+5/pi*u-6)**2+10*((1-1/(8*pi))*cos(u)+1)+5*x1
  at_least_zero:
  - x1*x2-0.2
  best: 5.575663829
  at: [0.967586, 0.2067]
parr_gomez:
  suite: constrained
  bounds: [[0, 1], [0, 1]]
  let:
    u: 15*x1-5
    v: 15*x2
    a: 2*x1-1
    b: 2*x2-1
  minimize: (v-5.1/(4*pi**2)*u**2+5/pi*u-6)**2+10*((1-1/(8*pi))*cos(u)+1)+5*x1
  at_least_zero:
  - (4-2.1*a**2+a**4/3)*a**2+a*b+(4*b**2-4)*b**2+3*sin(6*(1-a))+3*sin(6*(1-b))-6
  best: 12.00504702
  at: [0.940573, 0.317108]
  note: the constraint takes its variables on [-1, 1]
ns1d:
  suite: nonsmooth
  bounds: [[0, 50]]
  minimize: -x1/5 if x1<=5 else 1.5-x1/2 if x1<=10 else x1**2/4-28.5 if x1<=20 else 112.5-2*x1 if x1<=25 else 8*x1-137.5 if x1<=33 else 159.5-x1
    if x1<=40 else x1+79.5 if x1<=45 else 350.5-5*x1
  best: -3.5
  at: [10.0]
ns2d1:
  suite: nonsmooth
  bounds: [[-1.9, 1.9], [-1.1, 1.1]]
  let:
    u: x1-0.5
    v: x2+0.25
  minimize: abs(u)+abs(v)+abs(2*u**2-1.05*u**4+u**6/6+u*v+v**2)
  best: 0.0
  at: [0.5, -0.25]
ns2d2:
  suite: nonsmooth
  bounds: [[-1.9, 1.9], [-1.1, 1.1]]
  let:
    u: x1-0.5
    v: x2+0.25
  minimize: abs(u)+abs(v)+abs(4*u**2-2.1*u**4+u**6/3+u*v-4*v**2+4*v**4)
  best: 0.0
  at: [0.5, -0.25]
ns2d3:
  suite: nonsmooth
  bounds: [[0, 1], [0, 1]]
  data:
    A: [[3, 10], [0.1, 10], [3, 10], [0.1, 10]]
    C: [1, 1.2, 3, 3.2]
    P: [[0.3689, 0.117], [0.4699, 0.4387], [0.1091, 0.8732], [0.03815, 0.5743]]
  minimize: abs(x1)+abs(3-sum(c*exp(-sum(a*(v-p)**2 for a,v,p in zip(As,x,Ps))) for c,As,Ps in zip(C,A,P)))
  best: 0.0
  at: [0.0, 0.29424031]
  note: optimum recomputed; the thesis prints another value for this formula
ns2d4:
  suite: nonsmooth
  bounds: [[-1, 2], [-1, 1]]
  minimize: abs(x1)+abs(2*x2)+abs((x1-1)**2+2*(2*x2**2-x1)**2-5)
  best: 0.868517
  at: [-0.86851709, 0.0]
ns2d5:
  suite: nonsmooth
  bounds: [[-10, 15], [-10, 15]]
  minimize: (x2-5.1/(4*pi**2)*x1**2+5/pi*x1-6)**2+10*(1-1/(8*pi))*cos(x1)+10+10*abs(x1)+10*abs(x2)
  best: 35.25368327
  at: [2.598, 0.0]
  note: optimum recomputed; the thesis prints another value for this formula
ns2d6:
  suite: nonsmooth
  bounds: [[5, 12], [5, 12]]
  data:
    C: [0.806, 0.517, 0.1, 0.908, 0.965, 0.669, 0.524, 0.902, 0.531, 0.876, 0.462, 0.491, 0.463, 0.714, 0.352, 0.869, 0.813, 0.811, 0.828, 0.964,
      0.789, 0.36, 0.369, 0.992, 0.332, 0.817, 0.632, 0.883, 0.608, 0.326]
    P: [[9.681, 0.667], [9.4, 2.041], [8.025, 9.152], [2.196, 0.415], [8.074, 8.777], [7.65, 5.658], [1.256, 3.605], [8.314, 2.261], [0.226, 8.858],
      [7.305, 2.228], [0.652, 7.027], [2.699, 3.516], [8.327, 3.897], [2.132, 7.006], [4.707, 5.579], [8.304, 7.559], [8.632, 4.409], [4.887,
        9.112], [2.44, 6.686], [6.306, 8.583], [0.652, 2.343], [5.558, 1.272], [3.352, 7.549], [8.798, 0.88], [1.46, 8.057], [0.432, 8.645], [
        0.679, 2.8], [4.263, 1.074], [9.496, 4.83], [4.138, 2.562]]
  minimize: abs(0.1*x1-4)+abs(0.1*x2-5)+abs(1-sum(1/(c+dist(x,p)**2) for c,p in zip(C,P)))
  best: 7.004878561
  at: [9.5778497, 10.373365]
  note: optimum recomputed; the thesis prints another value for this formula
ns2d7:
  suite: nonsmooth
  bounds: [[-15, 15], [-15, 15]]
  minimize: abs(x2-5.1/(4*pi**2)*x1**2+5/pi*x1-6)+abs(10*(1-1/(8*pi))*cos(x1/pi))+10
  best: 10.0
  at: [4.9348022, 1.2919548]
nshart3:
  suite: nonsmooth
  bounds: [[0, 1], [0, 1], [0, 1]]
  data:
    A: [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]
    C: [1, 1.2, 3, 3.2]
    P: [[0.3689, 0.117, 0.2673], [0.4699, 0.4387, 0.747], [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]]
  minimize: sum(c*exp(-sum(a*(v-p)**2 for a,v,p in zip(As,x,Ps))) for c,As,Ps in zip(C,A,P))
  best: 3.772719e-05
  at: [1.0, 1.0, 0.0]
branin_holes:
  suite: crashing
  bounds: [[-5, 10], [0, 15]]
  minimize: (x2-5.1/(4*pi**2)*x1**2+5/pi*x1-6)**2+10*(1-1/(8*pi))*cos(x1)+10
  fails_if: x1+x2>12 or x2>10 or sin(7*x1)*sin(9*x2)>0.7
  best: 0.397887357729738
  at: [3.14159, 2.275]
mystery_edge:
  suite: crashing
  bounds: [[0, 5], [0, 5]]
  minimize: 2+0.01*(x2-x1**2)**2+(1-x1)**2+2*(2-x2)**2+7*sin(0.5*x1)*sin(0.7*x1*x2)
  fails_if: sin(x1-x2-pi/8)<0
  best: -1.174274
  at: [2.7449511, 2.352252]
  note: the optimum lies on the edge of the crash region
hartman3_slab:
  suite: crashing
  bounds: [[0, 1], [0, 1], [0, 1]]
  data:
    A: [[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]]
    C: [1, 1.2, 3, 3.2]
    P: [[0.3689, 0.117, 0.2673], [0.4699, 0.4387, 0.747], [0.1091, 0.8732, 0.5547], [0.03815, 0.5743, 0.8828]]
  minimize: -sum(c*exp(-sum(a*(v-p)**2 for a,v,p in zip(As,x,Ps))) for c,As,Ps in zip(C,A,P))
  fails_if: abs(x3-x2-0.25)>0.2
  best: -3.862782147820756
  at: [0.1146, 0.5556, 0.8526]
rosen4_ball:
  suite: crashing
  bounds: [[-2, 2], [-2, 2], [-2, 2], [-2, 2]]
  minimize: 1+sum(10*(b-a*a)**2+(1-a)**2 for a,b in zip(x,x[1:]))
  fails_if: dist(x,[0.6]*4)>1.55
  best: 1.0
  at: [1.0, 1.0, 1.0, 1.0]
  note: about 9 in 10 random points crash
hs083_crash:
  suite: crashing
  bounds: [[78, 102], [33, 45], [27, 45], [27, 45], [27, 45]]
  let:
    u: 85.334407+0.0056858*x2*x5+0.0006262*x1*x4-0.0022053*x3*x5
    v: 80.51249+0.0071317*x2*x5+0.0029955*x1*x2+0.0021813*x3**2
    w: 9.300961+0.0047026*x3*x5+0.0012547*x1*x3+0.0019085*x3*x4
  minimize: 5.3578547*x3**2+0.8356891*x1*x5+37.293239*x1-40792.141
  at_least_zero:
  - u
  - 92-u
  - v-90
  - 110-v
  - w-20
  - 25-w
  fails_if: w<19.7 or u>92.6
  best: -30665.538672
  at: [78.0, 33.0, 29.9953, 45.0, 36.7758]
hartman6_wedge:
  suite: crashing
  bounds: [[0, 1], [0, 1], [0, 1], [0, 1], [0, 1], [0, 1]]
  data:
    A: [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14], [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
    C: [1, 1.2, 3, 3.2]
    P: [[0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886], [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991], [0.2348, 0.1451, 0.3522, 0.2883, 0.3047,
        0.665], [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381]]
  minimize: -sum(c*exp(-sum(a*(v-p)**2 for a,v,p in zip(As,x,Ps))) for c,As,Ps in zip(C,A,P))
  fails_if: x1+x2+x4>1.3 or x6<0.15
  best: -3.322368
  at: [0.2017, 0.15, 0.4769, 0.2753, 0.3116, 0.6573]
