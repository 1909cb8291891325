% Handles, and what happens when the host clears, interrupts or quits.

%!shared endless, alive
%! endless = '''overflow'', ''method'', ''mc'', ''rel_error'', 1e-9, ''time_limit'', 600';
%! alive = 'printf(''<%d live>\n'', rarenet.internal.call(''live_handles''))';

%!function assertPrinted(output, varargin)
%!  for words = varargin
%!    assert(~isempty(strfind(output, words{1})), 'expected "%s" in:\n%s', words{1}, output);
%!  end
%!endfunction

%!test # no handle is left behind, also after an error
%! before = rarenet.internal.call('live_handles');
%! net = queueNet();
%! net.estimate('overflow', 'runs', 1000, 'method', 'mc');
%! net.inspect();
%! try, net.estimate('overflow', 'runs', -1); end
%! try, net.estimate('overflow', 'method', 'mc', 'rel_error', 1e-9, 'progress', @(r) error('enough')); end
%! assert(rarenet.internal.call('live_handles'), before + 1);
%! clear net
%! assert(rarenet.internal.call('live_handles'), before);

%!test # a double delete
%! net = queueNet();
%! job = net.start('overflow');
%! for twice = 1:2
%!   delete(job);
%!   delete(net);
%! end
%! assertFails(@() net.places(), 'handle', 'deleted');
%! assertFails(@() job.result(), 'handle', 'handle');

%!test # what MATLAB's save and parfor do with a net: only the struct travels
%! net = queueNet();
%! net.setParam('n', 3);
%! saved = saveobj(net);
%! delete(net);
%! file = tempname();
%! cleanup = onCleanup(@() unlink(file));
%! save('-v7', file, 'saved');
%! assertNear(rarenet.Net.loadobj(load(file).saved).estimate('overflow'), 1 / 7);
%! assertFails(@() rarenet.Net.loadobj(saveobj(net)).places(), 'handle', 'deleted');

%!test # a stale key, and one of the wrong kind
%! net = queueNet();
%! key = net.owner.key;
%! delete(net);
%! other = queueNet();
%! assertFails(@() rarenet.internal.call('net_count', key, 1), 'handle', 'handle');
%! assertFails(@() rarenet.internal.call('job_cancel', other.owner), 'handle', 'a job');
%! assert(other.places(), {'queue'});

%!test # clear all with live handles
%! output = inSession({['net = queueNet(); job = net.start(' endless ');'], alive, 'clear all', alive, ...
%!   'assertNear(queueNet().estimate(''overflow''), 1 / 15); disp(''<usable>'')'});
%! assertPrinted(output, '<2 live>', '<0 live>', '<usable>');

%!test # quit during a run, also when no object holds the job
%! output = inSession({['net = queueNet(); job = net.start(' endless '); job.wait(0.2);'], ...
%!   'measure = net.call(''measure_parse'', ''steady(queue)''); options = rarenet.internal.call(''options_new'');', ...
%!   'rarenet.internal.call(''options_set'', options, ''runs'', ''1e15'');', ...
%!   'rarenet.internal.call(''options_set'', options, ''method'', ''mc'');', ...
%!   '[~, ~] = rarenet_mex(''job_start'', measure.key, options.key);', alive, ...
%!   ['net.estimate(' endless ', ''progress'', @(r) exit(0));'], 'exit(1)'});
%! assertPrinted(output, '<5 live>');

%!test # Ctrl-C during a run, then reuse
%! output = inSession({'net = queueNet(); kept = 42;', ...
%!   'function once(~), persistent sent; if isempty(sent)', ...
%!   '  sent = system(sprintf(''sleep 0.1; kill -INT %d'', getpid()), false, ''async''); end, end', ...
%!   ['net.estimate(' endless ', ''progress'', @once); exit(1)'], alive, ...
%!   'assertNear(net.estimate(''overflow''), 1 / 15); printf(''<usable %d>\n'', kept)'});
%! assertPrinted(output, '<1 live>', '<usable 42>');

%!testif ; isunix() && ~ismac()
%! [~, symbols] = system(['nm --dynamic --defined-only --format=just-symbols "' which('rarenet_mex') '"']);
%! assert(regexp(symbols, '^(?!__mx_has_interleaved_complex__)\S+', 'match', 'lineanchors'), {'mexFunction'});
