function warnOfDoubts(result)
%WARNOFDOUBTS Raise a result's warnings, so that a doubtful number is never taken for a sound one.
  for index = 1:numel(result.warnings)
    warning('rarenet:doubtful', '%s: %s', result.measure, result.warnings{index});
  end
end
