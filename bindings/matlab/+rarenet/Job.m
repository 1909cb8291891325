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

  properties (Hidden, Transient)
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
      job.owner = [];
    end

    function done = wait(job, seconds)
      % WAIT Wait for the end, for at most SECONDS if they are given, and return whether it has come.
      if nargin < 2
        seconds = Inf;
      end
      done = rarenet.internal.waitFor(job.liveOwner(), rarenet.internal.number(seconds));
    end

    function result = result(job)
      % RESULT The result as a struct. While the job runs it is the estimate so far, and `stopped` is 'running'.
      result = rarenet.internal.readResult(rarenet.internal.call('job_result', job.liveOwner()));
    end

    function cancel(job)
      % CANCEL Stop the job, and return once it has stopped.
      rarenet.internal.call('job_cancel', job.liveOwner());
      job.wait();
    end
  end

  methods (Hidden)
    function owner = liveOwner(job)
      if ~rarenet.internal.isLive(job)
        error('rarenet:handle', 'this job has no handle: it has been deleted, or was saved and loaded');
      end
      owner = job.owner;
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
