classdef Job < handle
  % JOB An estimate that runs in the background.
  %   job = net.start(measure, option, value, ...);
  %   done = job.wait(seconds)   wait at most so long, or to the end if no time is given
  %   r = job.result()           the final result, or the estimate so far
  %   job.cancel()               stop, and keep the estimate so far as the result
  %
  %   Ctrl-C during WAIT leaves the job running. Clearing or deleting a job ends it.
  %
  %   See also rarenet.Net.

  properties (Hidden)
    owner
  end

  methods
    function job = Job(net, measure, varargin)
      % JOB The same as net.start(measure, option, value, ...).
      options = rarenet.internal.call('options_new');
      [names, values] = rarenet.internal.pairs(varargin);
      for index = 1:numel(names)
        rarenet.internal.call('options_set', options, names{index}, optionText(values{index}));
      end
      asked = net.call('measure_parse', rarenet.internal.text(measure));
      job.owner = rarenet.internal.call('job_start', asked, options);
    end

    function delete(job)
      % DELETE End the job, and return once its threads have.
      if ~isempty(job.owner)
        delete(job.owner);
      end
    end

    function done = wait(job, seconds)
      % WAIT Wait for the end, for at most SECONDS if they are given, and return whether it has come.
      if nargin < 2
        seconds = Inf;
      end
      left = rarenet.internal.number(seconds);
      done = false;
      % The host sees Ctrl-C only between calls, so each is short. The library refuses a negative time or NaN.
      while ~done
        slice = left;
        slice(left > 0.05) = 0.05;
        done = rarenet.internal.call('job_wait', job.owner, slice) ~= 0;
        left = left - slice;
        if left == 0
          break
        end
      end
    end

    function result = result(job)
      % RESULT The result as a struct. While the job runs it is the estimate so far, and `stopped` is 'running'.
      result = rarenet.internal.readResult(rarenet.internal.call('job_result', job.owner));
    end

    function cancel(job)
      % CANCEL Stop the job, and return once it has stopped.
      rarenet.internal.call('job_cancel', job.owner);
      job.wait();
    end
  end
end

function text = optionText(value)
  if islogical(value) && isscalar(value)
    text = mat2str(value);
  elseif isnumeric(value)
    text = strjoin(arrayfun(@rarenet.internal.numeral, value(:)', 'UniformOutput', false), ',');
  elseif iscell(value)
    text = strjoin(cellfun(@rarenet.internal.quoted, value(:)', 'UniformOutput', false), ',');
  else
    text = rarenet.internal.text(value);
  end
end
