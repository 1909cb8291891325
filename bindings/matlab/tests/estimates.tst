% Results, sweeps, curves, progress and shards.

%!test # the first example, as it is
%! examples = fullfile(fileparts(which('rarenet_build')), '..', '..', 'examples', 'matlab');
%! printed = sscanf(evalc('source(fullfile(examples, ''first.m''))'), '%f');
%! assertNear(struct('estimate', printed(1), 'lower', printed(2), 'upper', printed(3)), 2^-20);
%! assert(printed(3) - printed(2) <= 2 * 0.0201 * printed(1));

%!test # a result is a struct
%! r = queueNet().estimate('overflow', struct('method', 'mc', 'runs', 1e5), 'seed', intmax('uint64') - 1);
%! assertNear(r, 1 / 15);
%! assert({r.measure, r.method, r.params, r.runs, r.stopped}, {'overflow', 'mc', struct('n', 4), 1e5, 'runs'});
%! assert(r.seed, intmax('uint64') - 1);
%! assert(isempty(r.warnings) && isempty(r.curve) && r.details.prepare_seconds > 0);
%! assert(r.log10_estimate, log10(r.estimate));

%!test # sensitivities, causes and paths
%! net = rarenet.Net.parse({'param a = 1  param b = 3  param n = 1  place p = n  place x  place y', ...
%!                          'transition to_x : p -> x @ exp(a)  transition to_y : p -> y @ exp(b)'});
%! asked = {'mean_time(x + y > 0)', 'method', 'mc', 'runs', 2e4};
%! shard = @(share) net.estimate(asked{:}, 'sensitivities', {'a', 'b'}, 'explain', true, 'shard', share);
%! r = rarenet.mergeShards([shard('1/2'), shard('2/2')]);
%! assert({r.sensitivities.param, r.causes.condition}, {'a', 'b', 'y >= 1', 'x >= 1'});
%! assert([r.sensitivities.elasticity, r.causes.share, r.paths.share], [-1 -3 3 1 3 1] / 4, 0.02);
%! assert({r.paths.firings, r.other_causes_share}, {{'to_y'}, {'to_x'}, 0});
%! both = [net.estimate(asked{:}, 'sensitivities', 'all'), net.estimate(asked{:})];
%! assert(both(1).sensitivities_left_out.param, 'n');
%! assert(isempty([both(2).sensitivities.elasticity, both(2).causes.share]));

%!test # bad options
%! net = queueNet();
%! assertFails(@() net.estimate('overflow', 'rel_eror', 0.1), 'argument', 'did you mean `rel_error`');
%! assertFails(@() net.estimate('overflow', 'runs'), 'argument', 'no value');
%! assertFails(@() net.estimate('overflow', 'runs', 1i), 'argument', 'complex');

%!warning id=rarenet:doubtful queueNet().estimate('reach(queue > 40, within: 1)', 'method', 'mc', 'runs', 100);

%!test # a sweep of one parameter, which leaves the net alone
%! net = queueNet();
%! r = net.sweep('overflow', 'n', [2; 3; 5], 'method', 'mc', 'runs', 5e4);
%! assertNear(r, 1 ./ (2 .^ [2 3 5] - 1));
%! assert(net.param('n'), 4);

%!test # a sweep of two parameters, which are set together
%! net = rarenet.Net.parse('param n = 1  param most = 1  place p = n capacity most  transition t : p -> @ exp(most)');
%! r = net.sweep('mean_time(p == 0)', {'n', 'most'}, {[2 3], [4 5 6]});
%! assert(size(r), [2 3]);
%! assertNear(r(:)', reshape([2; 3] ./ [4 5 6], 1, []));
%! assertFails(@() net.sweep('mean_time(p == 0)', 'n', [1 2]), 'model', 'with n=2: ');

%!test # a point that fails does not cost the others
%! warning('off', 'rarenet:doubtful', 'local');
%! net = rarenet.Net.parse('param d = 0  place p = 1  transition t : p -> @ exp(1)');
%! r = net.sweep('transient(1 / (p + d), at: 1)', 'd', [1 0], 'method', 'mc');
%! assertNear(r(1), 1 - exp(-1) / 2);
%! assert({r(2).stopped, r(2).estimate, r(2).params.d}, {'failed', NaN, 0});

%!shared decay
%! net = rarenet.Net.parse('place p = 1  transition t : p -> @ exp(1)');
%! decay = net.estimate('transient(p, at: 2)', 'points', 4, 'method', 'mc');

%!test # a curve
%! assert([decay.curve.time, decay.curve.doubtful], [0.5 1 1.5 2; 0 0 0 0]');
%! assertNear(decay.curve, exp(-decay.curve.time));

%!testif ; canPlot()
%! window = figure('Visible', 'off');
%! cleanup = onCleanup(@() delete(window));
%! [curve, band] = rarenet.plotCurve(decay, 'scale', 'log');
%! assert(get(curve, 'YData')(:), decay.curve.estimate);
%! assert(get(band, 'YData')(:), [decay.curve.lower; flipud(decay.curve.upper)]);
%! assert(get(get(gca(), 'YLabel'), 'String'), decay.measure);

%!testif ; canPlot() # labels land on the curves, and clearing the axes leaves nothing behind
%! warning('off', 'all', 'local');
%! window = figure('Visible', 'off');
%! cleanup = onCleanup(@() delete(window));
%! doubted = decay;
%! doubted.curve.doubtful(2) = true;
%! first = rarenet.plotCurve(doubted);
%! hold on
%! second = rarenet.plotCurve(decay);
%! legend('one', 'two');
%! assert(get([first; second], 'DisplayName'), {'one'; 'two'});
%! assert(~isequal(get(first, 'Color'), get(second, 'Color')));
%! legend off
%! cla();
%! assert(isempty(findall(window, 'Type', 'patch', '-or', 'Marker', 'x')));

%!testif ; canPlot() # a bound without hits is not drawn as an estimate, and lies inside the picture
%! warning('off', 'rarenet:doubtful', 'local');
%! window = figure('Visible', 'off');
%! cleanup = onCleanup(@() delete(window));
%! net = rarenet.Net.parse('place p = 1  transition t : p -> @ erlang(50, 20)');
%! for scale = {'linear', 'log'}
%!   r = net.estimate('reach(p == 0, within: 3)', 'points', 3, 'method', 'mc', 'runs', 1000);
%!   [curve, band] = rarenet.plotCurve(r, 'scale', scale{1});
%!   assert(isnan(get(curve, 'YData')), [true false false]);
%!   assert(min(get(band, 'XData')), 2);
%!   assert(get(findall(window, 'Marker', 'v'), 'YData'), r.curve.upper(1));
%!   assert(xlim()(1) <= 1 && ylim()(1) <= r.curve.upper(1));
%!   r = net.estimate('reach(p == 0, within: 1)', 'points', 3, 'method', 'mc', 'runs', 1000);
%!   [curve, band] = rarenet.plotCurve(r, 'scale', scale{1});
%!   assert(all(isnan(get(curve, 'YData'))) && isempty(band));
%!   assert(get(findall(window, 'Marker', 'v'), 'YData')(:), r.curve.upper);
%! end

%!test # several measures, among them a reward by its name
%! net = queueNet();
%! net.addReward('cost', 'queue', 'impulses', {'serve', 10});
%! r = net.estimate({'overflow'; 'steady(cost)'}, 'rel_error', 1e-6);
%! assert({size(r), r.measure}, {[2 1], 'overflow', 'steady(cost)'});
%! assertNear(r, [1 / 15, 11]);
%! assertFails(@() net.estimate({'overflow', 'steady(cots)'}, 'method', 'mc', 'runs', 1e15), 'model', 'cots');
%! assertFails(@() net.estimate({}), 'argument', 'at least one');

%!test # progress
%! net = queueNet();
%! endless = {'overflow', 'method', 'mc', 'rel_error', 1e-9, 'time_limit', 1.5};
%! assert(~isempty(strfind(evalc('net.estimate(endless{:}, ''progress'', true);'), 'runs  overflow = 0.06')));
%! assert(strncmp(evalc('net.estimate(endless{:}, ''progress'', @(r) disp(r.stopped));'), 'running', 7));

%!test # a job outlives its net, and keeps the estimate so far when it is cancelled
%! net = queueNet();
%! job = net.start('overflow', 'method', 'mc', 'rel_error', 1e-9);
%! delete(net);
%! while job.result().runs < 1e4
%!   assert(job.wait(0.05), false);
%! end
%! assertFails(@() job.wait(NaN), 'argument', 'seconds');
%! job.cancel();
%! assert({job.wait(0), job.result().stopped}, {true, 'cancelled'});
%! assertNear(job.result(), 1 / 15);

%!test # shards
%! net = queueNet();
%! asked = {'overflow', 'method', 'mc', 'runs', 1e5};
%! shards = arrayfun(@(i) net.estimate(asked{:}, 'shard', sprintf('%d/4', i)), 1:4);
%! whole = net.estimate(asked{:});
%! three = rarenet.mergeShards(shards(1:3));
%! merged = rarenet.mergeShards({three, shards(4).saved});
%! assert([three.shards.held, merged.upper], [1:3, whole.upper], -1e-9);
%! assertFails(@() rarenet.mergeShards(shards([1 1])), 'argument', 'twice');
%! assertFails(@() rarenet.mergeShards([shards(1), whole]), 'argument', 'no shard');
