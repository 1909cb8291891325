function net = queueNet()
%QUEUENET The M/M/1 queue at load one half, in which `overflow` is 1 / (2^n - 1).
  net = rarenet.Net.parse({
    'param n = 4'
    'place queue'
    'transition arrive : -> queue @ exp(1)'
    'transition serve : queue -> @ exp(2)'
    'measure overflow = reach(queue >= n, before: queue == 0)'});
end
