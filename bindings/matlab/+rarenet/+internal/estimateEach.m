function results = estimateEach(count, ask, options)
%ESTIMATEEACH A row of results. [net, measure, words] = ASK(index) gives each question, and words that tell it apart.
  % Every question is checked before the first runs.
  for index = 1:count
    [net, measure, ~] = ask(index);
    net.call('measure_parse', measure);
  end
  for index = 1:count
    [net, measure, words] = ask(index);
    try
      results(index) = net.estimate(measure, options{:});
    catch failure
      % A method that cannot serve one of them does not cost the results before it.
      if index == 1 || ~strncmp(failure.identifier, 'rarenet:', 8)
        rethrow(failure);
      end
      results(index) = failed(net, measure, [words failure.message]);
    end
  end
end

function result = failed(net, measure, message)
  % An estimate that is given no time has every field, and no value.
  job = net.start(measure, 'time_limit', 0);
  job.wait();
  result = job.result();
  result.stopped = 'failed';
  result.warnings = {message};
  rarenet.internal.warnOfDoubts(result);
end
