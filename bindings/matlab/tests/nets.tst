% Building, loading and reading nets.

%!test # every clause reaches the net
%! net = rarenet.Net();
%! net.addParam('k', 0.1);
%! net.addPlace('a', 3, 'capacity', 5);
%! net.addPlace('b');
%! net.addFormula('all', 'a + b');
%! net.addTransition('u', 2, 'inputs', 'b');
%! net.addTransition('t', 'det(k)', 'inputs', {'a', 2}, 'outputs', {'b', '(all) * a'}, 'inhibitors', {'b', 4}, ...
%!   'guard', 'a > 1 || b > 1 # why', 'servers', Inf, 'priority', -1, 'weight', 'a', 'rarity', 2, 'set', {'b', 0}, ...
%!   'reset', {'u'}, 'resume', true);
%! net.addGuard('u', '!enabled(t)');
%! net.addReward('cost', 'a', 'impulses', {'t', 5});
%! net.addMeasure('m', 'steady(cost) / throughput(u)');
%! expected = rarenet.Net.parse({'param k = 0.1  place a = 3 capacity 5  place b  formula all = a + b'
%!   'transition u : b -> @ exp(2) when !enabled(t)'
%!   'transition t : 2 * a -> b, (all) * a @ det(k) when b < 4 && (a > 1 || b > 1) servers inf priority -1'
%!   'weight a rarity 2 set b = 0 reset u resume'
%!   'reward cost = rate a, impulse t: 5  measure m = steady(cost) / throughput(u)'});
%! assert(net.toSpn(), expected.toSpn());
%! assert({net.places(), net.transitions(), net.measures(), net.param('k')}, {{'a', 'b'}, {'u', 't'}, {'m'}, 0.1});
%! assert(strncmp(net.toDot(), 'digraph', 7));

%!test # sizes and lists are parameters
%! units = 'for i in 1..n { place up[i] = 1  transition fail[i] : up[i] -> @ exp(rate[i]) }';
%! first = 'mean_time(any(i in 1..n: !up[i]))';
%! net = rarenet.Net();
%! net.addParam('n', 1);
%! net.addParam('rate', {2});
%! net.extend(units);
%! net.setParam('rate', [1; 3; 4]);
%! results = net.sweep(first, 'n', 1:3);
%! assert([results.estimate], [1, 1 / 4, 1 / 8], -1e-6);
%! loaded = rarenet.Net.parse(net.toSpn(), 'params', {'rate', [5 5], 'n', 2});
%! assert({loaded.places(), loaded.param('rate'), net.param('rate[3]')}, {{'up[1]', 'up[2]'}, [5 5], 4});
%! assertFails(@() net.setParam('rate', []), 'model', 'rate[1]');
%! assertFails(@() net.setParam('rate', eye(2)), 'argument', 'vector');
%! net.addPlace('line', 0, 'order', 'fifo');
%! assert(~isempty(strfind(net.toSpn(), 'place line order fifo')));

%!test # coloured places
%! net = rarenet.Net();
%! net.extend('type Job { size: int }');
%! net.addPlace('jobs', '2 * {size: 1}, {size: 5}', 'type', 'Job');
%! net.addTransition('work', 1, 'inputs', 'jobs(x)', 'guard', 'x.size < 3');
%! assertNear(net.estimate('mean_time(jobs == 1)', 'method', 'mc'), 2);

%!test # matrices, full or sparse
%! for form = {@full, @sparse}
%!   net = rarenet.Net.fromMatrices(form{1}([2 0; 0 1]), form{1}([0 2; 1 0]), [2 0], [1 3]);
%!   assertNear(net.estimate('steady(p2)'), 1 / 4);
%! end
%! net = rarenet.Net.fromMatrices([0 1], [1 0], 0, {1, 'exp(2)'}, 'places', {'my queue'}, 'inhibitors', [2 0], ...
%!   'transitions', {'in', 'out'});
%! assertNear(net.estimate('throughput(out)'), 6 / 7);
%! found = net.inspect();
%! assert([found.size.places, found.size.transitions], [1 2]);

%!test # matrices with parameters and servers
%! machines = @(varargin) rarenet.Net.fromMatrices(eye(2), [0 1; 1 0], {'n', 0}, {'exp(rate)', 1}, ...
%!   'params', struct('n', 2, 'rate', 1), varargin{:});
%! assertNear(machines('servers', Inf).sweep('steady(p1 == 0)', 'n', [2 3]), [1 / 4, 1 / 8]);
%! assertNear(machines('servers', [Inf 1]).estimate('steady(p1 == 0)'), 2 / 5);
%! assertNear(machines('servers', {[], 'n'}).estimate('steady(p1 == 0)'), 1 / 5);
%! assertNear(machines('servers', 'n').estimate('steady(p1 == 0)'), 1 / 4);
%! assertFails(@() machines('servers', [1 2 3]), 'argument', 'servers');

%!test # the Rust target matches the host and its compiler
%! for row = {'PCWIN64', 'MinGW64 Compiler (C)', 'x86_64-pc-windows-gnu'
%!            'PCWIN64', 'Microsoft Visual C++ 2022 (C)', 'x86_64-pc-windows-msvc'
%!            'x86_64-w64-mingw32', '', 'x86_64-pc-windows-gnu'
%!            'MACI64', '', 'x86_64-apple-darwin'
%!            'MACA64', '', 'aarch64-apple-darwin'
%!            'aarch64-apple-darwin23.4.0', '', 'aarch64-apple-darwin'
%!            'GLNXA64', '', ''
%!            'x86_64-pc-linux-gnu', '', ''}'
%!   assert(rarenet.internal.rustTarget(row{1:2}), row{3});
%! end

%!test # matrices that make no net
%! assertFails(@() rarenet.Net.fromMatrices([1 0], [1; 0], 0, [1 1]), 'argument', 'one size');
%! assertFails(@() rarenet.Net.fromMatrices([1 0], [0 1], [0 0], [1 1]), 'argument', 'token counts');
%! assertFails(@() rarenet.Net.fromMatrices([1 0], [0 1], 0, [1 -1]), 'model', 't2');
%! assertFails(@() rarenet.Net.fromMatrices([1 0.5], [0 1], 0, [1 1]), 'model', 't2');
%! assertFails(@() rarenet.Net.fromMatrices([1 NaN], [0 1], 0, [1 1]), 'argument', 'NaN');

%!test # a call that fails leaves the net as it was
%! net = queueNet();
%! before = net.toSpn();
%! assertFails(@() net.addTransition('t', 1, 'inputs', 'queue', 'outputs', 'qeueu'), 'model', 'did you mean `queue`');
%! assertFails(@() net.addTransition('t', 1, 'input', 'queue'), 'argument', 'inputs');
%! assertFails(@() net.addPlace('queue'), 'model', 'already taken');
%! assertFails(@() net.setParam('m', 1), 'argument', 'no parameter');
%! assert(net.toSpn(), before);

%!test # complex and wrongly typed input
%! net = queueNet();
%! assertFails(@() net.setParam('n', 1i), 'argument', 'complex');
%! assertFails(@() net.setParam('n', [1 2]), 'argument', 'one real number');
%! assertFails(@() net.setParam(1, 2), 'argument', 'text');
%! assertFails(@() net.addPlace(['ab'; 'cd']), 'argument', 'row of text');
%! assertFails(@() net.addPlace(char([97 0 98])), 'argument', 'character 0');
%! assertFails(@() net.addTransition('t', 1, 'guard', @(m) m > 1), 'argument', 'function handle');
%! for value = {1i, sparse(1), single(1), [], {1}, struct()}
%!   assertFails(@() net.call('net_set_param', 'n', value{1}), 'argument', 'one real number');
%! end

%!test # a % in an error message
%! assertFails(@() queueNet().estimate('steady(`100%s %n %d \n`)'), 'model', '100%s %n %d \n');
%! assertFails(@() queueNet().addTransition('%s%n', -1), 'model', '%s%n');

%!test # names and paths that are not ASCII
%! net = rarenet.Net();
%! net.addParam('λ', 4);
%! net.addPlace('Größe `库`', 1);
%! net.addTransition('départ', 'exp(`λ`)', 'inputs', 'Größe `库`');
%! net.addMeasure('durée', 'mean_time(deadlock)');
%! file = [tempname() ' modèle.spn'];
%! cleanup = onCleanup(@() unlink(file));
%! stream = fopen(file, 'w');
%! fwrite(stream, net.toSpn());
%! fclose(stream);
%! loaded = rarenet.Net.load(file, 'params', {'λ', 2});
%! result = loaded.estimate('durée');
%! assert({loaded.places(), result.measure, struct2cell(result.params)}, {{'Größe `库`'}, 'durée', {2}});
%! assertNear(result, 0.5);
%! assertFails(@() loaded.estimate('throughput(`départs`)'), 'model', 'did you mean `départ`');
%! assertFails(@() rarenet.Net.load([file 'é']), 'io', 'modèle.spné');

%!test # a copy is independent
%! net = queueNet();
%! other = net.copy();
%! other.setParam('n', int8(9));
%! assert([net.param('n'), other.param('n')], [4 9]);

%!test # there is help
%! for topic = [strcat('rarenet.', {'Net', 'Job', 'mergeShards', 'options', 'plotCurve'}), {'rarenet_build'}]
%!   assert(~isempty(strfind(evalc(['help ' topic{1}]), 'See also')), topic{1});
%! end
%! table = rarenet.options();
%! assert(table.confidence.default, '0.95');
%! assert(~isempty(strfind(evalc('net = queueNet()'), 'places 1, transitions 2')));
