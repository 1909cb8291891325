function value = readValue(result, key)
%READVALUE What lies under a key of one of the library's results, or [] where nothing does.
  ask = @(command, varargin) rarenet.internal.call(command, result, key, varargin{:});
  prefix = [key repmat('.', 1, ~isempty(key))];
  % In the order of the RN_VALUE_ numbers.
  types = {'absent', 'number', 'bool', 'text', 'list', 'record'};
  switch types{ask('result_type') + 1}
    case 'absent'
      value = [];
    case 'number'
      value = ask('result_number');
    case 'bool'
      value = ask('result_number') ~= 0;
    case 'text'
      value = ask('result_text');
    case 'list'
      value = cell(1, ask('result_count'));
      for index = 1:numel(value)
        value{index} = rarenet.internal.readValue(result, sprintf('%s%d', prefix, index - 1));
      end
      if ~isempty(value) && all(cellfun(@(item) isnumeric(item) && isscalar(item), value))
        value = [value{:}];
      end
    case 'record'
      value = struct();
      for index = 1:ask('result_count')
        name = ask('result_name', index - 1);
        value.(freeField(value, name)) = rarenet.internal.readValue(result, [prefix name]);
      end
  end
end

function field = freeField(record, name)
  stem = name;
  if ~isvarname(stem) || numel(stem) > namelengthmax()
    stem = matlab.lang.makeValidName(stem);
    stem = stem(1:min(end, namelengthmax() - 8));
  end
  field = stem;
  number = 1;
  while isfield(record, field)
    number = number + 1;
    field = sprintf('%s_%d', stem, number);
  end
end
