function result = readResult(owner)
%READRESULT An estimate as a struct. All have the same fields, so that they can form an array.
  result = struct();
  for key = {'measure', 'params', 'method', 'estimate', 'lower', 'upper', 'std_error', 'log10_estimate', ...
             'log10_lower', 'log10_upper', 'confidence', 'interval', 'runs', 'firings', 'seconds', 'seed', ...
             'stopped', 'warnings', 'details', 'shards', 'other_causes_share', 'other_paths_share'}
    result.(key{1}) = rarenet.internal.readValue(owner, key{1});
  end
  for key = {'estimate', 'lower', 'upper'}
    if isempty(result.(['log10_' key{1}]))
      value = result.(key{1});
      value(value < 0) = NaN;
      result.(['log10_' key{1}]) = log10(value);
    end
  end
  % A double would lose the low bits of a large seed.
  result.seed = uint64(0);
  for digit = rarenet.internal.call('result_text', owner, 'seed')
    result.seed = result.seed * uint64(10) + uint64(digit - '0');
  end
  result.curve = readCurve(owner);
  result.sensitivities = readList(owner, 'sensitivities', {'param', 'derivative', 'elasticity', 'lower', 'upper'});
  result.sensitivities_left_out = readList(owner, 'sensitivities_left_out', {'param', 'reason'});
  result.causes = readList(owner, 'causes', {'condition', 'share', 'lower', 'upper'});
  result.paths = readList(owner, 'paths', {'firings', 'share'});
  result.saved = '';
  if ~isempty(result.shards)
    result.saved = rarenet.internal.call('result_save', owner);
  end
end

function list = readList(owner, key, fields)
  % A struct array that has its fields even where it is empty.
  items = rarenet.internal.readValue(owner, key);
  list = cell2struct(cell(numel(fields), 0), fields, 1);
  if ~isempty(items)
    list = vertcat(items{:});
  end
end

function curve = readCurve(owner)
  curve = [];
  if rarenet.internal.call('result_type', owner, 'curve') == 0
    return
  end
  for key = {'time', 'estimate', 'lower', 'upper', 'std_error'}
    curve.(key{1}) = rarenet.internal.call('result_numbers', owner, ['curve.' key{1}]);
  end
  warns = @(point) rarenet.internal.call('result_count', owner, sprintf('curve.%d.warnings', point - 1)) > 0;
  curve.doubtful = arrayfun(warns, (1:numel(curve.time))');
end
