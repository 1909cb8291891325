function done = waitFor(job, left)
%WAITFOR Wait at most LEFT seconds for the end of one of the library's jobs, and return whether it has come.
  done = false;
  % The host sees Ctrl-C only between calls, so each is short. The library refuses a negative time or NaN.
  while ~done
    slice = left;
    slice(left > 0.05) = 0.05;
    done = rarenet.internal.call('job_wait', job, slice) ~= 0;
    left = left - slice;
    if left == 0
      break
    end
  end
end
