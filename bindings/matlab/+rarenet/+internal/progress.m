function show = progress(choices)
%PROGRESS The function that shows a running job, from the values given for the option 'progress'.
  choices = [{false}, choices];
  choice = choices{end};
  if isa(choice, 'function_handle')
    show = @(job) choice(job.result());
  elseif rarenet.internal.number(choice) ~= 0
    show = @(job) printLine(job.result());
  else
    show = @(job) [];
  end
end

function printLine(soFar)
  fprintf('%6.1f s  %d runs  %s = %.5g in [%.5g, %.5g]\n', ...
          soFar.seconds, soFar.runs, soFar.measure, soFar.estimate, soFar.lower, soFar.upper);
  drawnow();
end
