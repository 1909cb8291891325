function forcePanic()
%FORCEPANIC A panic becomes an error, and the session goes on. The gateway must hold a debug build of the library.
  output = inSession({'net = queueNet();', ...
    'assertFails(@() net.estimate(''no_such_measure''), ''internal'', ''a forced panic''); disp(''<caught>'')', ...
    'assertNear(net.estimate(''overflow''), 1 / 15); disp(''<usable>'')'}, 'RARENET_TEST_PANIC=1');
  assert(~isempty(regexp(output, '<caught>.*<usable>', 'once')), 'the session printed:\n%s', output);
end
